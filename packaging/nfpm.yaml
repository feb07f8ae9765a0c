# Read by dist.sh, in the unpacked folder of a Linux archive.
name: ext
arch: ${DEB_ARCH}
version: ${DEB_VERSION}
section: utils
priority: optional
maintainer: The ext maintainers
description: |
  extension manager for applications
  ext finds, checks, installs, updates and removes an application's extensions.
  Every change happens completely or not at all, even if ext is killed.
recommends:
  - ca-certificates
suggests:
  - bash-completion
contents:
  - src: ext
    dst: /usr/bin/ext
  - src: man/man1/*.gz
    dst: /usr/share/man/man1/
  - src: completions/ext.bash
    dst: /usr/share/bash-completion/completions/ext
  - src: completions/_ext
    dst: /usr/share/zsh/vendor-completions/_ext
  - src: completions/ext.fish
    dst: /usr/share/fish/vendor_completions.d/ext.fish
  - src: installing.md
    dst: /usr/share/doc/ext/installing.md
  - src: third-party-notices.txt
    dst: /usr/share/doc/ext/third-party-notices.txt
