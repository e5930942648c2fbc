"""Libraries that only some installations have."""

from types import ModuleType

from rits.errors import Invalid


def sas_library() -> ModuleType:
    try:
        import pandas  # noqa: F401 (pyreadstat writes from its frames)
        import pyreadstat
    except ImportError:
        raise Invalid.at("format", "SAS files need the extra `sas`: pip install '.[sas]'") from None
    module: ModuleType = pyreadstat
    return module
