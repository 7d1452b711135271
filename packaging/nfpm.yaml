# Read by packaging/build, which sets ARCH, VERSION and STAGE.
name: flightctl
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: science
priority: optional
maintainer: The flightctl project
license: Apache-2.0
description: |-
  stochastic optimal controllers for quadcopters and ground robots
  Synthesizes gain tables, tests them in simulation, and runs them on a
  companion computer. No service is enabled or started by this package.
depends: [passwd]
suggests: [openssh-client, openssh-server]
umask: 0o022

contents:
  - {src: "dist/flightctl-linux-${ARCH}", dst: /usr/bin/flightctl, expand: true}
  - {src: packaging/flightctl-fly.service, dst: /lib/systemd/system/flightctl-fly.service}
  - {src: packaging/flightctl-drive.service, dst: /lib/systemd/system/flightctl-drive.service}
  - {src: packaging/flightctl.default, dst: /etc/default/flightctl, type: config|noreplace}
  - {dst: /etc/flightctl, type: dir}
  - {src: "${STAGE}/bash", dst: /usr/share/bash-completion/completions/flightctl, expand: true}
  - {src: "${STAGE}/zsh", dst: /usr/share/zsh/vendor-completions/_flightctl, expand: true}
  - {src: "${STAGE}/fish", dst: /usr/share/fish/vendor_completions.d/flightctl.fish, expand: true}
  - {src: "examples/*.yaml", dst: /usr/share/flightctl/examples/}
  - {src: examples/robots, dst: /usr/share/flightctl/examples/robots, type: tree}
  - {src: docs, dst: /usr/share/doc/flightctl, type: tree}
  - {src: LICENSE, dst: /usr/share/doc/flightctl/copyright}
  - {src: dist/THIRD-PARTY-LICENSES, dst: /usr/share/doc/flightctl/THIRD-PARTY-LICENSES}

scripts:
  postinstall: packaging/postinst
  preremove: packaging/prerm
  postremove: packaging/postrm
