# POSTGRES_PASSWORD=... docker compose up --build
services:
  rits:
    build: .
    command: ["serve", "--host", "0.0.0.0", "--workers", "2"]
    environment:
      RITS_DATABASE_URL: postgresql://rits@database/rits
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      # The proxy's calls arrive from Docker's gateway, whose address varies. Trusting its
      # X-Forwarded-Proto makes the session cookie Secure. Only this host can reach the port.
      FORWARDED_ALLOW_IPS: "*"
    ports:
      - "127.0.0.1:8000:8000"  # for a TLS proxy on this host
    depends_on:
      database:
        condition: service_healthy
    stop_grace_period: 30s
    restart: unless-stopped

  database:
    image: postgres:16.6-bookworm
    environment:
      POSTGRES_USER: rits
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it initialises, the image runs a server that has only a socket.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "rits"]
      interval: 5s
      retries: 12
    restart: unless-stopped

volumes:
  database:
