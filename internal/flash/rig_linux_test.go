package flash

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"flightctl/internal/store"
	"flightctl/internal/tabletest"
)

const sshd = "/usr/sbin/sshd"

// rig is a workstation and a vehicle: the real flightctl, the system's ssh, and
// a real sshd on loopback. Keys, settings and homes all lie in one temporary folder.
type rig struct {
	*testing.T
	dir, home string // the workstation's folder, and the vehicle's home
	program   string
	port      int
}

func newRig(t *testing.T) *rig {
	t.Helper()
	if _, err := os.Stat(sshd); err != nil {
		t.Skip("this needs openssh-server")
	}
	r := &rig{T: t, dir: t.TempDir()}
	r.home, r.program = filepath.Join(r.dir, "home"), filepath.Join(r.dir, "built")
	r.do("go", "build", "-ldflags=-s -w", "-o", r.program, "flightctl/cmd/flightctl")
	for _, key := range []string{"host", "user"} {
		r.do("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", filepath.Join(r.dir, key))
	}
	account, err := user.Current()
	r.must(err)
	if account.Uid == "0" {
		r.must(os.MkdirAll("/run/sshd", 0o755)) // sshd needs it, and only its service makes it
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	r.must(err)
	r.port = listener.Addr().(*net.TCPAddr).Port
	r.serve(listener)

	// The vehicle's flightctl leaves its process ID, so that it can be killed.
	r.write("home/bin/flightctl", fmt.Sprintf("#!/bin/sh\necho $$ >\"$0.pid\"\nexec %s \"$@\"\n", quote(r.program)))
	r.write("home/.bashrc", "printf 'Welcome aboard'\n")
	r.write("known_hosts", "vehicle "+string(r.read("host.pub")))
	r.write("sshd_config", fmt.Sprintf(`HostKey "%[1]s/host"
AuthorizedKeysFile "%[1]s/user.pub"
SetEnv "HOME=%[2]s" "PATH=%[2]s/bin:/usr/bin:/bin"
AuthenticationMethods publickey
PermitUserRC no
StrictModes no
LogLevel ERROR
`, r.dir, r.home))
	r.write("ssh_config", fmt.Sprintf(`Host *
HostName 127.0.0.1
Port %[2]d
User %[3]s
IdentityFile "%[1]s/user"
IdentitiesOnly yes
IdentityAgent none
HostKeyAlias vehicle
UserKnownHostsFile "%[1]s/known_hosts"
GlobalKnownHostsFile /dev/null
StrictHostKeyChecking yes
UpdateHostKeys no
BatchMode yes
KexAlgorithms curve25519-sha256
`, r.dir, r.port, account.Username))
	return r
}

// serve hands each connection to an sshd of its own, as inetd does. So the
// port is never free for another test to take, and no daemon can be left behind.
func (r *rig) serve(listener *net.TCPListener) {
	var servers sync.WaitGroup
	servers.Go(func() {
		for {
			conn, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			socket, err := conn.File()
			conn.Close()
			if err != nil {
				continue
			}
			server := exec.Command(sshd, "-i", "-E", filepath.Join(r.dir, "sshd.log"), "-f", filepath.Join(r.dir, "sshd_config"))
			server.Stdin, server.Stdout = socket, socket
			if server.Start() == nil {
				servers.Go(func() { _ = server.Wait() })
			}
			socket.Close()
		}
	})
	r.Cleanup(func() {
		listener.Close()
		servers.Wait()
	})
}

// run runs a subtest on the same machines.
func (r *rig) run(name string, test func(r *rig)) {
	r.Run(name, func(t *testing.T) {
		own := *r
		own.T = t
		test(&own)
	})
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) do(name string, args ...string) {
	r.Helper()
	if said, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		r.Fatalf("%s: %v: %s", name, err, said)
	}
}

func (r *rig) write(name, text string) {
	r.Helper()
	path := filepath.Join(r.dir, name)
	r.must(os.MkdirAll(filepath.Dir(path), 0o755))
	r.must(os.WriteFile(path, []byte(text), 0o755))
}

func (r *rig) read(name string) []byte {
	r.Helper()
	data, err := os.ReadFile(filepath.Join(r.dir, name))
	r.must(err)
	return data
}

// table writes a table on the workstation, to a file of the table's name.
func (r *rig) table(name string, steps int) string {
	r.write(name, string(tabletest.File(r.T, name, steps)))
	return name
}

// command prepares flightctl, in a process group of its own, to use the rig's ssh settings.
func (r *rig) command(words string, args ...string) *exec.Cmd {
	all := strings.Fields(words)
	if words != "export" && words != "sign" && words != "key new" {
		all = append(all, "--ssh-config", "ssh_config")
	}
	cmd := exec.Command(r.program, append(all, args...)...)
	cmd.Dir, cmd.SysProcAttr = r.dir, &syscall.SysProcAttr{Setpgid: true}
	return cmd
}

// expect runs flightctl, and checks its exit status and a part of what it says.
func (r *rig) expect(status int, text, words string, args ...string) {
	r.Helper()
	cmd := r.command(words, args...)
	said, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		r.must(err)
	}
	if got := cmd.ProcessState.ExitCode(); got != status || !strings.Contains(string(said), text) {
		log, _ := os.ReadFile(filepath.Join(r.dir, "sshd.log"))
		r.Fatalf("%s %q: status %d, want %d and %q in:\n%s\nsshd: %s", words, args, got, status, text, said, log)
	}
}

// current is the name of the folder's table, which must equal its source byte for byte.
func (r *rig) current(folder string) string {
	r.Helper()
	got, err := store.Store(folder).Current()
	r.must(err)
	if !bytes.Equal(got.File, r.read(got.Table.Name)) {
		r.Fatalf("%s differs from its source", got.Table.Name)
	}
	return got.Table.Name
}

func (r *rig) holds(folder, name string) {
	r.Helper()
	if got := r.current(folder); got != name {
		r.Fatalf("%q holds %q, want %q", folder, got, name)
	}
}
