// Command flightctl synthesizes feedback controllers and runs them on vehicles.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

// run executes a command line and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	out := &output{stdout: stdout, stderr: stderr}
	root := rootCommand(out)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Whatever cobra refuses before a command starts is bad usage.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintf(stderr, "flightctl: %v\n", err)
	if !started {
		fmt.Fprintf(stderr, "See `%s --help`.\n", cmd.CommandPath())
		return 2
	}
	out.reportFailure(err)
	if _, ok := errors.AsType[inputError](err); ok {
		return 2
	}
	return 1
}

// inputError marks an error as the fault of the usage or of an input file.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// badInput gives err the exit status 2. Any other error is a failed job: status 1.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}
