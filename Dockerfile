FROM python:3.13-slim AS base
# numba keys its cache on the CPU. Code for a generic one is used on whatever machine runs the image.
ENV PATH=/opt/jointlot/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    JOINTLOT_CACHE_DIR=/var/cache/jointlot \
    JOINTLOT_DATA_DIR=/var/lib/jointlot

FROM base AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/jointlot \
    && pip install --no-cache-dir --constraint requirements.lock ".[cluster]" \
    && python -P -m jointlot.models.warmup

FROM base
RUN useradd --uid 10001 --create-home jointlot \
    && install --directory --owner jointlot --mode 700 /var/lib/jointlot
COPY --from=build /opt/jointlot /opt/jointlot
COPY --from=build --chown=10001 /var/cache/jointlot /var/cache/jointlot
USER 10001
VOLUME /var/lib/jointlot
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=90s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); assert c.getresponse().status == 200"]
CMD ["jointlot", "serve", "--host", "0.0.0.0", "--port", "8000"]
