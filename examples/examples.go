// Package examples carries the scenarios of the paper's experiments into the
// binary, so that `flightctl study` needs no checkout.
package examples

import "embed"

// Files holds unicycle-free.yaml, unicycle-obstacles.yaml, formation.yaml and quadcopter-paper.yaml.
//
//go:embed unicycle-free.yaml unicycle-obstacles.yaml formation.yaml quadcopter-paper.yaml
var Files embed.FS
