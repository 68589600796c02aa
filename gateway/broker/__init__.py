"""RabbitMQ in the place of the RSFN network: the queues, and one connection to them."""
