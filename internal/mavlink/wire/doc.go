// Package wire turns bytes into MAVLink frames and back.
//
// The messages, their checksums' seeds and the general decoder are gomavlib's
// (the common dialect). The framing is done here, synchronously and without
// allocating, so that a control tick can use it and no queue hides old state.
package wire
