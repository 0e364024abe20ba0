# A whole service on one machine. See docs/cluster.md.
#
#   printf 'POSTGRES_PASSWORD=%s\nPFAIL_ADMIN_TOKEN=%s\n' $(openssl rand -hex 24) $(openssl rand -hex 24) > .env
#   docker compose up --build --wait --scale worker=4
name: pfail

x-part: &part
  build: {context: ., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s

x-database: &database postgresql://pfail:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/pfail

x-probe: &probe {interval: 10s, timeout: 10s, retries: 3, start_period: 60s}

x-get: &get import httpx, sys; httpx.get(sys.argv[1], trust_env=False).raise_for_status()

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pfail
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [store]
    healthcheck:
      <<: *probe
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, pfail]

  # Runs once. Each part then mounts its own key and no other.
  certificates:
    <<: *part
    restart: "no"
    command: [pfail, admin, certificates, /etc/pfail/tls, --if-missing]
    network_mode: none
    volumes:
      - scheduler-tls:/etc/pfail/tls/scheduler
      - coordinator-tls:/etc/pfail/tls/coordinator
      - worker-tls:/etc/pfail/tls/worker

  api:
    <<: *part
    command: [pfail, serve, --no-coordinator, --host, 0.0.0.0, --port, "8000"]
    environment:
      PFAIL_HOME: /tmp/pfail
      PFAIL_DATABASE_URL: *database
      PFAIL_ADMIN_TOKEN: ${PFAIL_ADMIN_TOKEN:?set it in .env}
    ports: ["${PFAIL_PUBLISH:-127.0.0.1:8000}:8000"]
    networks: [store, outside]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *probe
      test: [CMD, python, -c, *get, "http://127.0.0.1:8000/readyz"]

  coordinator:
    <<: *part
    command: [pfail, coordinator, --port, "8001"]
    environment:
      PFAIL_HOME: /tmp/pfail
      PFAIL_DATABASE_URL: *database
      PFAIL_SCHEDULER: tls://scheduler:8786
      PFAIL_TLS_DIR: /etc/pfail/tls/coordinator
    volumes: ["coordinator-tls:/etc/pfail/tls/coordinator:ro"]
    networks: [store, cluster]
    depends_on:
      postgres: {condition: service_healthy}
      certificates: {condition: service_completed_successfully}
    healthcheck:
      <<: *probe
      test: [CMD, python, -c, *get, "http://127.0.0.1:8001/readyz"]

  scheduler:
    <<: *part
    command: [pfail, scheduler, --host, scheduler, --port, "8786", --health-port, "8787"]
    environment:
      PFAIL_TLS_DIR: /etc/pfail/tls/scheduler
    volumes: ["scheduler-tls:/etc/pfail/tls/scheduler:ro"]
    networks: [cluster]
    depends_on:
      certificates: {condition: service_completed_successfully}
    healthcheck:
      <<: *probe
      test: [CMD, python, -c, *get, "http://scheduler:8787/health"]

  worker:
    <<: *part
    command:
      [pfail, worker, --workers, "${PFAIL_SLOTS:-1}", --solver-user, solver, --heartbeat, /run/pfail/joined]
    environment:
      PFAIL_HOME: /var/lib/pfail
      PFAIL_SCHEDULER: tls://scheduler:8786
      PFAIL_TLS_DIR: /etc/pfail/tls/worker
    # The image's setpriv needs these to become the solver user, for whom it then forbids new privileges.
    cap_add: [SETUID, SETGID]
    security_opt: []
    tmpfs: [/tmp, "/run/pfail:uid=10001,mode=0700"]
    volumes: ["worker-tls:/etc/pfail/tls/worker:ro", "runs:/var/lib/pfail/runs"]
    networks: [cluster]
    depends_on:
      certificates: {condition: service_completed_successfully}
    healthcheck:
      <<: *probe
      test: [CMD, sh, -c, "find /run/pfail/joined -mmin -1 | grep -q ."]

networks:
  store: {internal: true}
  cluster: {}
  outside: {}

volumes:
  database: {}
  runs: {}
  scheduler-tls: {}
  coordinator-tls: {}
  worker-tls: {}
