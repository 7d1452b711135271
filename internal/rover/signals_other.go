//go:build !linux

package rover

import "os"

var otherSignals []os.Signal
