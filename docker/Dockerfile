# Adds tfha to an image that has Xyce on its PATH. From the project's root:
#
#   cargo build --release --target "$(rustc --print host-tuple)" --config 'build.rustflags=["-Ctarget-feature=+crt-static"]'
#   podman build -f docker/Dockerfile -t localhost/tfha "target/$(rustc --print host-tuple)/release"
#
# The program is linked statically, so it runs whatever C library the image has.
ARG XYCE_IMAGE=localhost/tfha-xyce
FROM ${XYCE_IMAGE}
COPY --chmod=755 tfha /opt/tfha/bin/tfha
ENV PATH=/opt/tfha/bin:${PATH}
WORKDIR /job
ENTRYPOINT []
CMD ["tfha", "doctor"]
