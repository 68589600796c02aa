# RabbitMQ for development, on this machine only: `docker compose up --wait`.
# The broker is amqp://guest:guest@localhost/ and its console is http://localhost:15672.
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

volumes:
  rabbitmq:
