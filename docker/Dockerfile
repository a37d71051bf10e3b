# Adds tfha to an image that has Xyce on its PATH. From the project's root:
#
#   cargo rustc --release -p tfha --bin tfha -- -C target-feature=+crt-static
#   podman build -f docker/Dockerfile --build-arg XYCE_IMAGE=your-image -t localhost/tfha target/release
#
# The program is linked statically, so it runs whatever C library the image has.
ARG XYCE_IMAGE=localhost/tfha-xyce
FROM ${XYCE_IMAGE}
COPY --chmod=755 tfha /opt/tfha/bin/tfha
ENV PATH=/opt/tfha/bin:${PATH}
WORKDIR /job
ENTRYPOINT []
CMD ["tfha", "doctor"]
