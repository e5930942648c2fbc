"""Remake the pictures of the manual, or only those that are named: `screens`, `power`, `boundary`.

The screens are the demo's, in Chromium. The plots come from the code that the service runs.
"""

import io
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageOps
from scipy.special import ndtr

from rits.report.drawing import FAINT, MARGIN, colour, marks
from rits.simulation import load_scenario, simulate
from rits.stats.intervals.horizon.boundary import boundary_for
from tests.support.browser import PHONE, chromium, new_page

HERE = Path(__file__).parent
DESK = {"width": 1160, "height": 1130}


def screens():
    with demo() as url, chromium() as browser:
        with new_page(browser, viewport=DESK) as page:
            enter(page, url, "Statistician")
            save("committee", photograph(page))
            save("headline", photograph(page, clip=DESK | {"x": 0, "y": 0, "height": 555}))
        with new_page(browser, viewport=PHONE) as page:
            enter(page, url, "Coordinator")
            today = photograph(page)
            page.get_by_role("region", name="Due now").get_by_role("link").first.click()
            participant = photograph(page)
            page.get_by_role("button", name="Dispense the").first.click()
            save("site", today, participant, photograph(page))


def power():
    sizes = [60, 80, 100, 120, 150, 180]
    labels = {"horizon": "rits", "mcp_mod": "fixed, MCP-Mod", "dunnett": "fixed, Dunnett"}
    study = simulate(
        load_scenario("hair-loss"), trials=1000, analyses=list(labels), sweep={"size": sizes}
    )
    axes = new_axes("Power on hair-loss", "Planned size", "Trials that show efficacy, %")
    for index, (analysis, label) in enumerate(labels.items(), 1):
        shares = [each.stopped_efficacy for each in study.results if each.analysis == analysis]
        axes.plot(sizes, [100 * each.value for each in shares], label=label, **marks(index))
    axes.axhline(80, **MARGIN)
    axes.legend(frameon=False, loc="lower right")
    save("power", drawn(axes))


def boundary():
    line, t = boundary_for(0.05, final_look=True), np.linspace(0.3, 0.999)
    final = ndtr(-line.final)
    axes = new_axes("The boundary at alpha 0.05", "Information, t", "Standard errors needed")
    axes.plot(t, line.normal_quantile(t), color=colour(1), label="any earlier look")
    axes.plot(1, line.final, linewidth=0, label=f"the final look (p < {final:.4f})", **marks(4))
    axes.axhline(1.96, label="a fixed trial (p < 0.025)", **MARGIN)
    axes.legend(frameon=False)
    save("boundary", drawn(axes))


@contextmanager
def demo():
    command = [sys.executable, "-m", "rits", "demo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line for line in process.stdout if line.startswith("The page:")).split()[2]
        finally:
            process.terminate()


def enter(page, url, role):
    page.goto(url)
    page.get_by_role("button", name=role).click()


def photograph(page, **options):
    page.wait_for_load_state()
    return ImageOps.expand(Image.open(io.BytesIO(page.screenshot(**options))), 1, "grey")


def new_axes(title, across, up):
    axes = Figure((6.4, 3.6), layout="constrained").add_subplot()
    axes.set(title=title, xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color=FAINT)
    return axes


def drawn(axes):
    file = io.BytesIO()
    axes.figure.savefig(file, format="png")
    return Image.open(file)


def save(name, *images, gap=24):
    """Side by side, and in few colours, which keeps the file small."""
    width, height = images[0].size
    sheet = Image.new("RGB", ((width + gap) * len(images) - gap, height), "white")
    for index, image in enumerate(images):
        sheet.paste(image, (index * (width + gap), 0))
    sheet.quantize(64, Image.Quantize.FASTOCTREE).save(HERE / f"{name}.png", optimize=True)


if __name__ == "__main__":
    makers = {each.__name__: each for each in (screens, power, boundary)}
    for name in sys.argv[1:] or makers:
        makers[name]()
