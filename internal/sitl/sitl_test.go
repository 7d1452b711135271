//go:build linux

package sitl

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// fakeBuild stands in for PX4 with a script that boots, starts a child and waits.
func fakeBuild(t *testing.T) string {
	t.Helper()
	build := filepath.Join(t.TempDir(), "a build")
	for name, text := range map[string]string{
		"bin/px4":              "#!/bin/sh\necho \"host $PX4_SIM_HOSTNAME.\"\nsleep 600 &\necho " + bootedLine + "\nwait\n",
		"etc/init.d-posix/rcS": "",
	} {
		path := filepath.Join(build, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	return build
}

func boot(t *testing.T, config Config) *Process {
	t.Helper()
	p, err := Start(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Stop)
	go func() { _, _ = io.Copy(io.Discard, p.Link) }()
	select {
	case <-p.Booted():
	case <-p.Exited():
		t.Fatalf("PX4 ended:\n%s", p.LastWords())
	case <-time.After(time.Minute):
		t.Fatalf("PX4 did not boot:\n%s", p.LastWords())
	}
	return p
}

// groupLives reports whether a process of the group is left, other than a zombie.
func groupLives(group int) bool {
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range stats {
		data, _ := os.ReadFile(path)
		fields := strings.Fields(string(data[strings.LastIndex(string(data), ")")+1:]))
		if len(fields) > 2 && fields[0] != "Z" && fields[2] == fmt.Sprint(group) {
			return true
		}
	}
	return false
}

func awaitGone(t *testing.T, group int, folder string) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(folder); err != nil && !groupLives(group) {
			return
		}
	}
	t.Fatalf("process group %d or the folder %s was left behind", group, folder)
}

func TestAFolderWithoutPX4IsRefused(t *testing.T) {
	if _, err := Start(Config{Build: t.TempDir()}); err == nil || !strings.Contains(err.Error(), "px4_sitl_default") {
		t.Fatalf("got %v, want the name of the right folder", err)
	}
}

func TestRunsAreApartAndLeaveNothing(t *testing.T) {
	t.Setenv("PX4_SIM_HOSTNAME", "localhost")
	build := fakeBuild(t)
	a, b := boot(t, Config{Build: build}), boot(t, Config{Build: build})
	if a.SystemID == b.SystemID || a.folder == b.folder {
		t.Fatalf("both runs are system %d in %s", a.SystemID, a.folder)
	}
	if !strings.Contains(a.LastWords(), "host .") {
		t.Errorf("the user's PX4 variables reached the run: %s", a.LastWords())
	}
	a.Stop()
	awaitGone(t, a.PID(), a.folder)
	if !groupLives(b.PID()) {
		t.Error("stopping one run ended the other")
	}
}

func TestAKilledOwnerLeavesNothing(t *testing.T) {
	const variable = "SITL_TEST_OWNER_OF"
	if build := os.Getenv(variable); build != "" {
		p := boot(t, Config{Build: build})
		fmt.Println(p.PID(), p.folder)
		time.Sleep(time.Minute)
		return
	}
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		owner := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		owner.Env = append(os.Environ(), variable+"="+fakeBuild(t))
		ownGroup(owner)
		output, err := owner.StdoutPipe()
		if err == nil {
			err = owner.Start()
		}
		if err != nil {
			t.Fatal(err)
		}
		var group int
		var folder string
		_, err = fmt.Fscan(bufio.NewReader(output), &group, &folder)
		_ = syscall.Kill(-owner.Process.Pid, signal)
		_ = owner.Process.Kill() // a shell's background job ignores SIGINT
		_ = owner.Wait()
		if err != nil {
			t.Fatal(err)
		}
		awaitGone(t, group, folder)
	}
}

func TestPX4OpensNoNetworkPort(t *testing.T) {
	build := os.Getenv(BuildVariable)
	if build == "" {
		t.Skip("set " + BuildVariable + " to a PX4 SITL build")
	}
	p := boot(t, Config{Build: build, SIH: true})
	if _, err := p.Truth.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	var sockets []byte
	for _, table := range []string{"udp", "udp6", "tcp", "tcp6"} {
		data, _ := os.ReadFile("/proc/net/" + table)
		sockets = append(sockets, data...)
	}
	descriptors, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", p.PID()))
	for _, descriptor := range descriptors {
		target, _ := os.Readlink(descriptor)
		if inode, ok := strings.CutPrefix(target, "socket:["); ok &&
			strings.Contains(string(sockets), " "+strings.TrimSuffix(inode, "]")+" ") {
			t.Errorf("PX4 holds the network socket %s", target)
		}
	}
	p.Stop()
	awaitGone(t, p.PID(), p.folder)
}
