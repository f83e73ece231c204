# docker build --build-arg VERSION=v1.0.0 -t pilotdb .
# docker run --rm -v "$PWD:/reports" --user "$(id -u):$(id -g)" pilotdb run report.yaml
FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=1 go build -trimpath -o /out/pilotdb \
    -ldflags "-s -w -X github.com/pilotdb/pilotdb/internal/buildinfo.release=${VERSION}" ./cmd/pilotdb

# DuckDB needs glibc and libstdc++, which this image has. Time zones are in the binary.
FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
RUN groupadd --gid 10001 pilotdb && useradd --uid 10001 --gid 10001 --create-home pilotdb \
    && install -d -o pilotdb -g pilotdb /reports
COPY --from=build /out/pilotdb /usr/local/bin/pilotdb
USER 10001:10001
WORKDIR /reports
ENTRYPOINT ["pilotdb"]
CMD ["--help"]
