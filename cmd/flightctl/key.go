package main

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"flightctl/internal/atomicfile"
	"flightctl/internal/flash"
	"flightctl/internal/signing"
)

func keyCommand(out *output) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "key",
		Short: "Make signing keys, and choose those that a target trusts",
		Example: "  flightctl key new ops\n" +
			"  flightctl key trust ops.pub pi@drone:/var/lib/flightctl/table",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(keyNewCommand(out), keyTrustCommand(out), keyRemoveCommand(out))
	return cmd
}

type newKeyResult struct {
	ID      string `json:"id"`
	Private string `json:"private_key_file"`
	Public  string `json:"public_key_file"`
}

func keyNewCommand(out *output) *cobra.Command {
	return &cobra.Command{
		Use:     "new NAME",
		Short:   "Write an Ed25519 pair to NAME.key and NAME.pub",
		Example: "  flightctl key new ops",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			stem := strings.TrimSuffix(args[0], signing.PrivateSuffix)
			key, err := signing.NewPair(stem)
			if err != nil {
				return badInput(err)
			}
			result := newKeyResult{signing.ID(key), stem + signing.PrivateSuffix, stem + signing.PublicSuffix}
			return printResult(out, result, func(w io.Writer) {
				fmt.Fprintf(w, "Made key %s\n  %s  signs tables: keep it to yourself\n  %s  goes to each vehicle, by `flightctl key trust`\n",
					result.ID, result.Private, result.Public)
			})
		},
	}
}

func keyTrustCommand(out *output) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trust PUBLIC_KEY TARGET",
		Short: "Have a target accept only tables signed by its trusted keys",
		Long: "Add a key to those that a target trusts. From then on it refuses any table that\n" +
			"none of them has signed, even the one that it holds.\n\n" + targetHelp,
		Example: "  flightctl key trust ops.pub root@drone:/var/lib/flightctl/table",
		Args:    cobra.ExactArgs(2),
	}
	link := addTargetFlags(cmd, out)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		key, err := signing.LoadPublic(args[0])
		if err != nil {
			return badInput(err)
		}
		return link.send(cmd, args[1], &flash.Request{Action: flash.Trust, Key: key}, "Added key "+signing.ID(key)+" to")
	}
	return cmd
}

func keyRemoveCommand(out *output) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove PUBLIC_KEY|ID TARGET",
		Short: "Have a target stop trusting a key",
		Long: "Remove a key from those that a target trusts. Without its last key, a target\n" +
			"accepts unsigned tables again.\n\n" + targetHelp,
		Example: "  flightctl key remove ops.pub root@drone:/var/lib/flightctl/table",
		Args:    cobra.ExactArgs(2),
	}
	link := addTargetFlags(cmd, out)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id := args[0]
		if !regexp.MustCompile(`^[0-9a-f]{16}$`).MatchString(id) {
			key, err := signing.LoadPublic(id)
			if err != nil {
				return badInput(err)
			}
			id = signing.ID(key)
		}
		return link.send(cmd, args[1], &flash.Request{Action: flash.Untrust, KeyID: id}, "Removed key "+id+" from")
	}
	return cmd
}

type signResult struct {
	Signature string `json:"signature_file"`
	SignedBy  string `json:"signed_by"`
}

func signCommand(out *output) *cobra.Command {
	var keyPath string
	cmd := &cobra.Command{
		Use:     "sign TABLE --key FILE",
		Short:   "Write TABLE.sig, which flash sends along with the table",
		Example: "  flightctl sign field-wind.gains --key ops.key",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			switch {
			case keyPath == "":
				return badInput(fmt.Errorf("name the private key with --key, such as ops%s", signing.PrivateSuffix))
			case isFolder(args[0]):
				return badInput(fmt.Errorf("%s is a folder: name a table file, or sign while flashing with `flightctl flash --key`", args[0]))
			}
			source, err := readSigned(args[0], keyPath)
			if err != nil {
				return badInput(err)
			}
			result := signResult{args[0] + signing.SignatureSuffix, source.SignedBy}
			if err := atomicfile.Write(result.Signature, source.Signature, 0o644); err != nil {
				return err
			}
			return printResult(out, result, func(w io.Writer) {
				fmt.Fprintf(w, "Wrote %s, signed by %s\n", result.Signature, result.SignedBy)
			})
		},
	}
	cmd.Flags().StringVar(&keyPath, "key", "", "the `file` of the private key")
	return cmd
}
