//go:build !unix

package rover

import "os"

var otherSignals []os.Signal
