FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags="-s -w" -o /image/bin/ ./cmd/acscflow ./examples/go/publish
RUN mkdir -p /writable/data/broker /writable/data/results /writable/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /image/ /
# A new volume takes its owner from the folder that it covers.
COPY --from=build --chown=65532:65532 /writable/ /
USER 65532:65532
WORKDIR /data
ENV PATH=/bin
ENTRYPOINT ["acscflow"]
CMD ["--help"]
