version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - forbidigo
    - gocognit
    - gocritic
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    # The floors of docs/architecture.md: each folder may import only itself and the folders that are listed before it.
    # Only commands print and read the settings, so no folder may import ui or config.
    depguard:
      rules:
        base:
          list-mode: lax
          files: ["**/internal/base/**", "!$test"]
          deny: &ours [{pkg: ext/internal, desc: "see the floors in docs/architecture.md"}]
          allow: [ext/internal/base]
        extension:
          list-mode: lax
          files: ["**/internal/extension/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension]
        platform:
          list-mode: lax
          files: ["**/internal/platform/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform]
        projectlist:
          list-mode: lax
          files: ["**/internal/projectlist/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform]
        signature:
          list-mode: lax
          files: ["**/internal/signature/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature]
        archive:
          list-mode: lax
          files: ["**/internal/archive/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive]
        deps:
          list-mode: lax
          files: ["**/internal/deps/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base/failure, ext/internal/base/quantity, ext/internal/extension]
        catalog:
          list-mode: lax
          files: ["**/internal/catalog/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog]
        policy:
          list-mode: lax
          files: ["**/internal/policy/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy]
        format:
          list-mode: lax
          files: ["**/internal/format/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format]
        publish:
          list-mode: lax
          files: ["**/internal/publish/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish]
        remote:
          list-mode: lax
          files: ["**/internal/remote/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish, ext/internal/remote]
        fetch:
          list-mode: lax
          files: ["**/internal/fetch/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish, ext/internal/remote, ext/internal/fetch]
        lockfile:
          list-mode: lax
          files: ["**/internal/lockfile/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish, ext/internal/remote, ext/internal/fetch, ext/internal/lockfile]
        resolve:
          list-mode: lax
          files: ["**/internal/resolve/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish, ext/internal/remote, ext/internal/fetch, ext/internal/lockfile, ext/internal/resolve]
        install:
          list-mode: lax
          files: ["**/internal/install/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish, ext/internal/remote, ext/internal/fetch, ext/internal/lockfile, ext/internal/resolve, ext/internal/install]
        host:
          list-mode: lax
          files: ["**/internal/host/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish, ext/internal/remote, ext/internal/fetch, ext/internal/lockfile, ext/internal/resolve, ext/internal/install, ext/internal/host]
        config:
          list-mode: lax
          files: ["**/internal/config/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish, ext/internal/remote, ext/internal/fetch, ext/internal/lockfile, ext/internal/resolve, ext/internal/install, ext/internal/host, ext/internal/config]
        workspace:
          list-mode: lax
          files: ["**/internal/workspace/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base, ext/internal/extension, ext/internal/platform, ext/internal/projectlist, ext/internal/signature, ext/internal/archive, ext/internal/deps, ext/internal/catalog, ext/internal/policy, ext/internal/format, ext/internal/publish, ext/internal/remote, ext/internal/fetch, ext/internal/lockfile, ext/internal/resolve, ext/internal/install, ext/internal/host, ext/internal/workspace]
        ui:
          list-mode: lax
          files: ["**/internal/ui/**", "!$test"]
          deny: *ours
          allow: [ext/internal/base]
    errcheck:
      # Closing what was only read cannot lose data. Writers check their Close by hand.
      exclude-functions:
        - (*os.File).Close
        - (io.Closer).Close
        - (io.ReadCloser).Close
    forbidigo:
      forbid:
        - pattern: ^(fmt\.Print.*|print|println|os\.Stdout|os\.Stderr|os\.Exit|log\.(Print|Fatal|Panic).*)$
          msg: only cmd/ and internal/ui print, and only main exits
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      - path: ^(cmd|tools)/
        linters: [forbidigo]
      - path: _test\.go$
        linters: [gocognit]

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

run:
  allow-parallel-runners: true
