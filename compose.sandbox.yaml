# The sandbox and its broker, for a back office's CI, on this machine only:
#   SPB_HTTP_TOKEN=... docker compose -f compose.sandbox.yaml up --wait
# The broker is amqp://guest:guest@localhost/ and the sandbox is http://localhost:8080.
name: spb-sandbox
services:
  rabbitmq:
    image: rabbitmq:4
    ports:
      - "127.0.0.1:5672:5672"
    healthcheck:
      # As root, the check could create the node's cookie first and leave it unreadable.
      test: ["CMD", "gosu", "rabbitmq", "rabbitmq-diagnostics", "-q", "check_port_connectivity"]
      interval: 2s
      timeout: 10s
      retries: 60

  sandbox:
    build: .
    command:
      - sandbox
      - --http=0.0.0.0:8080
      - --clock=${SPB_CLOCK:-2026-10-20T09:00}
      - --bank=${SPB_BANK:-11111111}
    environment:
      SPB_AMQP_URL: amqp://guest:guest@rabbitmq/
      SPB_HTTP_TOKEN: ${SPB_HTTP_TOKEN:?choose a token of 16 characters or more}
    ports:
      - "127.0.0.1:8080:8080"
    depends_on:
      rabbitmq:
        condition: service_healthy
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen('http://127.0.0.1:8080/healthz')
      interval: 2s
      timeout: 5s
      retries: 60
