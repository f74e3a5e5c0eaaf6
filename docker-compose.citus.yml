# A Citus coordinator and two workers in place of MySQL. Set POSTGRES_PASSWORD in .env; see docs/citus.md.
#   docker compose -f docker-compose.yml -f docker-compose.citus.yml up -d

x-plaudit: &plaudit
  environment:
    DATABASE_URL: postgres://plaudit:${POSTGRES_PASSWORD:?set it in .env}@coordinator:5432/plaudit
  # The first start distributes the tables only if the workers have joined.
  depends_on: !override
    redis: { condition: service_healthy }
    join-workers: { condition: service_completed_successfully }

x-node: &node
  image: citusdata/citus:14.0
  restart: unless-stopped
  command: [postgres, -c, wal_level=logical, -c, citus.recover_2pc_interval=5s]
  environment: &credentials
    POSTGRES_USER: plaudit
    POSTGRES_DB: plaudit
    POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    PGDATA: /data/postgres
    # For the nodes' connections to one another.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
  healthcheck:
    # Over TCP, because the server that sets up a new volume answers on the socket and is then stopped.
    test: [CMD, pg_isready, -h, 127.0.0.1, -U, plaudit]
    interval: 5s
    timeout: 5s
    start_period: 60s

services:
  api: *plaudit
  worker: *plaudit

  mysql:
    profiles: [unused]

  coordinator:
    <<: *node
    volumes: ["coordinator:/data"]

  citus-1:
    <<: *node
    volumes: ["citus-1:/data"]

  citus-2:
    <<: *node
    volumes: ["citus-2:/data"]

  join-workers:
    image: citusdata/citus:14.0
    environment: *credentials
    entrypoint: [psql, -h, coordinator, -U, plaudit, -v, ON_ERROR_STOP=1]
    command:
      - --command=SELECT citus_set_coordinator_host('coordinator', 5432)
      - --command=SELECT citus_add_node('citus-1', 5432)
      - --command=SELECT citus_add_node('citus-2', 5432)
      - --command=SELECT citus_set_node_property('coordinator', 5432, 'shouldhaveshards', false)
    depends_on:
      coordinator: { condition: service_healthy }
      citus-1: { condition: service_healthy }
      citus-2: { condition: service_healthy }

volumes:
  coordinator:
  citus-1:
  citus-2:
