package main

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"flightctl/gains"
	"flightctl/internal/flash"
	"flightctl/internal/signing"
	"flightctl/internal/store"
)

const targetHelp = `TARGET is a folder here, USER@HOST:FOLDER, or ssh://USER@HOST:PORT/FOLDER.
Another machine is reached by the system's ssh, and needs flightctl installed.`

func flashCommand(out *output) *cobra.Command {
	var keyPath string
	cmd := &cobra.Command{
		Use:   "flash TABLE TARGET",
		Short: "Install a table in a folder, here or over SSH",
		Long: "Verify a table on the target, and switch to it in one step. The table that it\n" +
			"replaces is kept for rollback, and a flight under way keeps its own.\n\n" + targetHelp,
		Example: "  flightctl flash field-wind.gains pi@drone:/var/lib/flightctl/table\n" +
			"  flightctl flash field-wind.gains tables --key ops.key",
		Args: cobra.ExactArgs(2),
	}
	cmd.Flags().StringVar(&keyPath, "key", "", "sign with the private key in this `file` (default: send TABLE.sig, if there is one)")
	link := addTargetFlags(cmd, out)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		source, err := readSigned(args[0], keyPath)
		if err != nil {
			return badInput(err)
		}
		if source.Table.Vehicle.Autopilot != "" && source.Table.Risk == nil {
			fmt.Fprintln(out.stderr, "note: the table was not checked against a risk, so `fly` will refuse it unless told otherwise")
		}
		return link.send(cmd, args[1], &flash.Request{Action: flash.Install, Table: source.File, Signature: source.Signature}, "Flashed")
	}
	return cmd
}

// readSigned reads a table with the signature that it has, or with a new one if there is a key.
func readSigned(path, keyPath string) (*store.Flashed, error) {
	source, err := readTableFile(path)
	switch {
	case err != nil:
		return nil, err
	case keyPath != "":
		key, err := signing.LoadPrivate(keyPath)
		if err != nil {
			return nil, err
		}
		source.Signature, source.SignedBy = ed25519.Sign(key, source.File), signing.ID(signing.Public(key))
	case !isFolder(path):
		source.Signature, err = signing.LoadSignature(path)
	}
	return source, err
}

// readTableFile keeps the bytes as they are, since a signature is of those.
func readTableFile(path string) (*store.Flashed, error) {
	if isFolder(path) {
		return store.Store(path).Current()
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var data bytes.Buffer
	table, err := gains.Read(io.TeeReader(file, &data))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &store.Flashed{Table: table, File: data.Bytes()}, nil
}

func rollbackCommand(out *output) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "rollback TARGET",
		Short:   "Return a flashed folder to its previous table",
		Long:    "Verify the previous table and swap it with the current one. A second rollback\nundoes the first.\n\n" + targetHelp,
		Example: "  flightctl rollback pi@drone:/var/lib/flightctl/table",
		Args:    cobra.ExactArgs(1),
	}
	link := addTargetFlags(cmd, out)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return link.send(cmd, args[0], &flash.Request{Action: flash.Rollback}, "Rolled back")
	}
	return cmd
}

func flashedCommand(out *output) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "flashed TARGET",
		Short:   "Verify and list the tables and trusted keys of a flashed folder",
		Long:    "Verify and list what a target holds. The status is 1 unless its current table is\nfit to use.\n\n" + targetHelp,
		Example: "  flightctl flashed pi@drone:/var/lib/flightctl/table",
		Args:    cobra.ExactArgs(1),
	}
	link := addTargetFlags(cmd, out)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return link.send(cmd, args[0], &flash.Request{Action: flash.Look}, "Checked")
	}
	return cmd
}

func receiveCommand(out *output) *cobra.Command {
	var only string
	cmd := &cobra.Command{
		Use:     "receive",
		Short:   "Serve one request of flash on standard input; ssh starts this on the target",
		Example: `  restrict,command="flightctl receive --only /var/lib/flightctl/table" ssh-ed25519 AAAA...`,
		Hidden:  true,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// A read of standard input cannot be cancelled, so a signal leaves it behind.
			done := make(chan error, 1)
			go func() { done <- flash.Receive(cmd.Context(), cmd.InOrStdin(), out.stdout, only) }()
			select {
			case err := <-done:
				return err
			case <-cmd.Context().Done():
				return cmd.Context().Err()
			}
		},
	}
	cmd.Flags().StringVar(&only, "only", "", "refuse any other `folder`, and any change of trusted keys")
	return cmd
}

// targetLink is how a command reaches its TARGET.
type targetLink struct {
	out *output
	ssh flash.SSH
}

func addTargetFlags(cmd *cobra.Command, out *output) *targetLink {
	link := &targetLink{out: out, ssh: flash.SSH{Stderr: out.stderr}}
	cmd.Flags().StringVar(&link.ssh.Config, "ssh-config", "", "have ssh read this `file` in place of ~/.ssh/config")
	cmd.Flags().StringArrayVar(&link.ssh.Options, "ssh-option", nil, "pass an `option` such as Port=2222 to ssh; may be repeated")
	cmd.Flags().StringVar(&link.ssh.Program, "remote-flightctl", "", "the `path` of flightctl on the target (default: search for it)")
	return link
}

type targetResult struct {
	Target string `json:"target"`
	store.Status
}

// send carries out a request and prints what the target then holds.
func (l *targetLink) send(cmd *cobra.Command, name string, request *flash.Request, did string) error {
	target, err := flash.ParseTarget(name)
	if err != nil {
		return badInput(err)
	}
	status, err := flash.Send(cmd.Context(), target, request, l.ssh)
	if flash.IsWrongTarget(err) {
		return badInput(err)
	}
	if err != nil {
		return err
	}
	err = printResult(l.out, targetResult{name, status}, func(w io.Writer) {
		fmt.Fprintf(w, "%s %s\n", did, name)
		printFlashed(w, "current ", status.Current)
		printFlashed(w, "previous", status.Previous)
		if len(status.TrustedKeys) == 0 {
			fmt.Fprintln(w, "  trusts    no key, so unsigned tables are accepted")
		} else {
			fmt.Fprintf(w, "  trusts    %s\n", strings.Join(status.TrustedKeys, ", "))
		}
	})
	if err == nil && request.Action == flash.Look && (status.Current == nil || status.Current.Problem != "") {
		return fmt.Errorf("%s has no table that is fit to use: flash one", name)
	}
	return err
}

func printFlashed(w io.Writer, role string, table *store.TableStatus) {
	if table == nil {
		fmt.Fprintf(w, "  %s  none\n", role)
		return
	}
	fmt.Fprintf(w, "  %s  %q, hash %.12s, flashed %s UTC", role, table.Name, table.Hash, table.Flashed.Format(time.DateTime))
	if table.SignedBy != "" {
		fmt.Fprintf(w, ", signed by %s", table.SignedBy)
	}
	if table.Problem != "" {
		fmt.Fprintf(w, "\n            REFUSED: %s", table.Problem)
	}
	fmt.Fprintln(w)
}
