ARG PYTHON_IMAGE=python:3.12.8-slim-bookworm

FROM ${PYTHON_IMAGE} AS build
WORKDIR /src
COPY pyproject.toml requirements.lock README.md ./
COPY migrations migrations
COPY service service
RUN python -m venv /opt/rits \
    && /opt/rits/bin/pip install --no-cache-dir --constraint requirements.lock '.[sas]'

FROM ${PYTHON_IMAGE}
RUN useradd --create-home --uid 10001 rits && install -d -o rits -g rits -m 700 /data
COPY --from=build /opt/rits /opt/rits
ENV PATH=/opt/rits/bin:$PATH RITS_DATABASE_URL=sqlite:////data/rits.db
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=8s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/ready', timeout=7)"]
ENTRYPOINT ["rits"]
CMD ["serve", "--host", "0.0.0.0"]
