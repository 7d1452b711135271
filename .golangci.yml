version: "2"

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - dupl
    - durationcheck
    - errname
    - errorlint
    - exptostd
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - intrange
    - makezero
    - mirror
    - modernize
    - nilerr
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      rules:
        gains:
          files: ["**/gains/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, flightctl/internal/atomicfile]
        runtime:
          files: ["**/runtime/**", "**/mavlink/**", "!$test"]
          deny:
            - {pkg: flightctl/offline, desc: the vehicle shares only gains with the workstation}
            - {pkg: flightctl/hil, desc: the runtime must not know that it is simulated}
        offline:
          files: ["**/offline/**", "!$test"]
          deny:
            - {pkg: flightctl/runtime, desc: the workstation shares only gains with the vehicle}
            - {pkg: flightctl/mavlink, desc: synthesis knows no link}
    gocognit:
      min-complexity: 40
    gocritic:
      disabled-checks: [captLocal] # matrices are capitals
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: blank-imports
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}]
        - name: error-return
        - name: errorf
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: unused-parameter
        - name: var-declaration
  exclusions:
    presets: [std-error-handling] # Close, Flush, Remove and printing

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [flightctl]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
