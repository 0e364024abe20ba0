# One image for every part. From the repository's root:
#   docker build -f deploy/Dockerfile -t pfail .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/pfail \
    && /opt/pfail/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim-bookworm

# A worker becomes `solver` through this copy of setpriv, which only the group pfail can run.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libcap2-bin \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /var/lib/pfail pfail \
    && useradd --uid 10002 --user-group --home-dir /tmp solver \
    && install -o root -g pfail -m 0750 /usr/bin/setpriv /usr/local/bin/setpriv \
    && setcap cap_setuid,cap_setgid=ep /usr/local/bin/setpriv

# A new volume takes its owner and mode from the folder that it is mounted on.
RUN install -d -o pfail -g pfail -m 0755 /var/lib/pfail \
    && install -d -o solver -g solver -m 0755 /var/lib/pfail/runs \
    && install -d -o pfail -g pfail -m 0700 \
        /etc/pfail/tls/scheduler /etc/pfail/tls/coordinator /etc/pfail/tls/worker

COPY --from=build /opt/pfail /opt/pfail
ENV PATH=/opt/pfail/bin:$PATH PFAIL_HOME=/var/lib/pfail
USER 10001:10001
WORKDIR /var/lib/pfail
CMD ["pfail", "--help"]
