# RabbitMQ for development, on this machine only: `docker compose up --wait`.
# The broker is amqp://guest:guest@localhost/ and its console is http://localhost:15672.
# With `--profile standby` there is also a store, at postgresql://spb:spb@localhost/spb.
services:
  rabbitmq:
    image: rabbitmq:4-management
    hostname: spb-rabbitmq  # The node's data is filed under its host name.
    ports:
      - "127.0.0.1:5672:5672"
      - "127.0.0.1:15672:15672"
    volumes:
      - rabbitmq:/var/lib/rabbitmq
    healthcheck:
      # As root, the check could create the node's cookie first and leave it unreadable.
      test: ["CMD", "gosu", "rabbitmq", "rabbitmq-diagnostics", "-q", "check_port_connectivity"]
      interval: 5s
      timeout: 10s
      retries: 20

  postgres:
    image: postgres:16
    profiles: [standby]
    environment:
      POSTGRES_USER: spb
      POSTGRES_PASSWORD: spb
    ports:
      - "127.0.0.1:5432:5432"
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the server does not offer while it is still setting itself up.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "spb"]
      interval: 2s
      retries: 30

volumes:
  postgres:
  rabbitmq:
