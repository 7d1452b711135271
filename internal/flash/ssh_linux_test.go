package flash

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"flightctl/internal/store"
)

func TestAgainstARealSSHD(t *testing.T) {
	r := newRig(t)
	r.run("flash and rollback", flashAndRollBack)
	r.run("names stay names", namesStayNames)
	r.run("signatures", signatures)
	r.run("refusals", refusals)
	r.run("a login held to one folder", heldLogin)
	r.run("a full disk", fullDisk)
	r.run("200 kills", kills)
}

func flashAndRollBack(r *rig) {
	folder := filepath.Join(r.home, "plain")
	r.expect(2, "no flashed table", "rollback", "drone:~/plain")
	r.expect(1, "no table that is fit", "flashed", "drone:~/plain")
	r.expect(0, `current   "a"`, "flash", r.table("a", 5), "drone:~/plain")
	r.expect(1, "no previous table", "rollback", "drone:"+folder)
	r.expect(0, `previous  "a"`, "flash", r.table("b", 5), fmt.Sprintf("ssh://drone:%d%s", r.port, folder))
	r.holds(folder, "b")
	r.expect(0, `"name": "a"`, "rollback", "--json", "drone:"+folder)
	r.holds(folder, "a")
	r.expect(0, `"theta"`, "export", folder)
	r.expect(0, `current   "a"`, "flash", folder, "copy")
}

func namesStayNames(r *rig) {
	for _, name := range []string{"two  words ", `it's "so"`, "-rf", "$HOME `x` $(x); *", "line\nbreak\\", "fält"} {
		r.table(name, 5)
		for _, target := range []string{"drone:~/odd/" + name, "./odd/" + name} {
			r.expect(0, "Flashed", "flash", "--", name, target)
		}
		r.holds(filepath.Join(r.home, "odd", name), name)
		r.holds(filepath.Join(r.dir, "odd", name), name)
	}
	r.expect(0, "Flashed", "flash", "--", "-rf", "-folder")
	r.holds(filepath.Join(r.dir, "-folder"), "-rf")

	program := filepath.Join(r.home, `my "tools'`)
	r.must(os.Symlink(r.program, program))
	r.expect(0, "Flashed", "flash", "--remote-flightctl", program, "./-rf", "drone:~/latin-\xe4")
	r.holds(filepath.Join(r.home, "latin-\xe4"), "-rf")
}

func signatures(r *rig) {
	const target = "drone:~/signed"
	r.expect(0, "ops.pub", "key new", "ops")
	r.expect(0, "other.pub", "key new", "other")
	r.expect(0, "unsigned tables are accepted", "flash", r.table("s1", 5), target)
	r.expect(0, "REFUSED", "key trust", "ops.pub", target)
	r.expect(2, "unsigned", "export", filepath.Join(r.home, "signed"))
	r.expect(1, "unsigned", "flash", r.table("s2", 5), target)
	r.expect(1, "another key", "flash", "s2", target, "--key", "other.key")
	r.expect(0, "signed by", "flash", "s2", target, "--key", "ops.key")
	r.expect(1, "unsigned", "rollback", target)

	r.expect(0, "s3.sig", "sign", r.table("s3", 5), "--key", "ops.key")
	r.expect(0, "signed by", "flash", "s3", target)
	r.holds(filepath.Join(r.home, "signed"), "s3")
	r.expect(1, "earlier table", "flash", r.table("s3", 6), target)
	r.expect(0, "unsigned tables are accepted", "key remove", "ops.pub", target)
}

func refusals(r *rig) {
	r.table("r", 5)
	r.write("cut", string(r.read("r")[:300]))
	r.write("home/file", "")
	r.write("wrong_hosts", "vehicle "+string(r.read("user.pub")))
	r.expect(2, "cut short", "flash", "cut", "drone:~/refused")
	r.expect(2, "not a folder", "flash", "r", "drone:~/file")
	r.expect(1, "not installed on drone", "flash", "r", "drone:~/refused", "--remote-flightctl", "~/absent")
	r.expect(1, "gave no answer", "flash", "r", "drone:~/refused", "--remote-flightctl", "false")
	r.expect(1, "Host key verification failed", "flash", "r", "drone:~/refused", "--ssh-option", "UserKnownHostsFile=wrong_hosts")
	if _, err := os.Stat(filepath.Join(r.home, "refused")); err == nil {
		r.Error("a refused flash made its folder")
	}
}

func heldLogin(r *rig) {
	key := string(r.read("user.pub"))
	defer r.write("user.pub", key)
	r.write("user.pub", `restrict,command="flightctl receive --only ~/held" `+key)
	r.expect(0, "held.pub", "key new", "held")
	r.expect(0, "Flashed", "flash", r.table("h", 5), "drone:~/held")
	r.expect(1, "may only", "flash", "h", "drone:~/elsewhere")
	r.expect(1, "may only", "key trust", "held.pub", "drone:~/held")
}

// smallDisk mounts a file system of 256 KiB in a namespace of its own, which
// vanishes with the test, and returns the way in.
func smallDisk(r *rig) string {
	point := filepath.Join(r.dir, "disk")
	r.must(os.Mkdir(point, 0o755))
	holder := exec.Command("unshare", "-rm", "sh", "-c", `mount -t tmpfs -o size=256k tmpfs "$0" && echo && exec cat`, point)
	in, err := holder.StdinPipe()
	r.must(err)
	out, err := holder.StdoutPipe()
	r.must(err)
	if err = holder.Start(); err == nil {
		r.Cleanup(func() { in.Close(); _ = holder.Wait() })
		_, err = bufio.NewReader(out).ReadByte()
	}
	if err != nil {
		r.Skipf("this needs unshare and user namespaces: %v", err)
	}
	return fmt.Sprintf("/proc/%d/root%s", holder.Process.Pid, point)
}

func fullDisk(r *rig) {
	disk := smallDisk(r)
	folder, filler := filepath.Join(disk, "table"), filepath.Join(disk, "filler")
	r.expect(0, "Flashed", "flash", r.table("older", 5), "drone:"+folder)
	r.expect(0, "Flashed", "flash", r.table("old", 5), "drone:"+folder)
	if err := os.WriteFile(filler, make([]byte, 1<<20), 0o644); !errors.Is(err, syscall.ENOSPC) {
		r.Fatalf("the disk did not fill: %v", err)
	}
	r.expect(1, "no space left", "rollback", "drone:"+folder)

	// A page at a time, so that the disk fills at each point of the table and of the index.
	page := int64(os.Getpagesize())
	for range (len(r.read(r.table("new", 50)))-1)/int(page) + 2 {
		r.expect(1, "no space left", "flash", "new", "drone:"+folder)
		r.holds(folder, "old")
		r.expect(0, `previous  "older"`, "flashed", folder)
		info, err := os.Stat(filler)
		r.must(err)
		r.must(os.Truncate(filler, info.Size()-page))
	}
	r.expect(0, `previous  "old"`, "flash", "new", "drone:"+folder)
	r.holds(folder, "new")
}

// victim is what a kill hits.
type victim int

const (
	receiver   victim = iota // the vehicle's flightctl
	sender                   // the workstation's flightctl and its ssh, over a shared connection
	connection               // the same, with a connection of their own: slow, so tried less often
)

// kills ends flashes by SIGKILL after random delays. Each victim's window of
// delays follows the moment of the switch, however loaded the machine is.
func kills(r *rig) {
	folder := filepath.Join(r.home, "killed")
	next := map[string]string{r.table("k1", 2000): "k2", r.table("k2", 2000): "k3", r.table("k3", 2000): "k1"}
	shareConnection(r)
	r.expect(0, "Flashed", "flash", "k1", "drone:"+folder)
	random := rand.New(rand.NewPCG(6, 200))
	turns := []victim{receiver, sender, receiver, sender, receiver, sender, receiver, connection}
	windows := map[victim]float64{receiver: 20e6, sender: 40e6, connection: 200e6} // ns
	var kept, switched, tries int
	for ; kept+switched < 200 && tries < 2000; tries++ {
		who, fresh := turns[tries%len(turns)], next[r.current(folder)]
		killed := killFlash(r, tries, fresh, folder, who, time.Duration(random.Float64()*windows[who]))
		done := r.current(folder) == fresh
		if status, err := store.Store(folder).Status(); err != nil || (status.Previous != nil && status.Previous.Problem != "") {
			r.Fatalf("the previous table is lost: %+v, %v", status.Previous, err)
		}
		switch {
		case !killed:
			windows[who] *= 0.85
		case done:
			switched++
		default:
			kept++
			windows[who] *= 1.05
		}
	}
	r.Logf("of %d flashes, %d were killed before the switch and %d after it", tries, kept, switched)
	if kept+switched < 200 {
		r.Error("too few flashes were killed")
	}
	r.expect(0, "Flashed", "flash", r.table("last", 5), "drone:"+folder)
	if files, _ := filepath.Glob(filepath.Join(folder, "flashed", "*")); len(files) != 4 {
		r.Errorf("leftovers beside two tables, the index and the lock: %v", files)
	}
}

// shareConnection opens a master connection, with its socket in the rig's folder.
func shareConnection(r *rig) {
	master := exec.Command("ssh", "-F", "ssh_config", "-M", "-S", "master", "drone", "cat")
	master.Dir = r.dir
	in, err := master.StdinPipe()
	r.must(err)
	r.must(master.Start())
	r.Cleanup(func() { in.Close(); _ = master.Wait() })
}

// killFlash reports whether the kill came before the flash had ended.
func killFlash(r *rig, try int, table, folder string, who victim, delay time.Duration) bool {
	// Each flash has a launcher of its own, so that no straggler's ID is taken for this one's.
	launcher := filepath.Join(r.home, fmt.Sprint("try", try))
	r.must(os.Symlink("bin/flightctl", launcher))
	cmd := r.command("flash", table, "drone:"+folder, "--remote-flightctl", launcher)
	if who != connection {
		cmd.Args = append(cmd.Args, "--ssh-option", "ControlPath=master")
	}
	r.must(cmd.Start())
	if who == receiver {
		process := awaitProcess(r, launcher+".pid")
		time.Sleep(delay)
		_ = process.Kill()
	} else {
		time.Sleep(delay)
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
	}
	return cmd.Wait() != nil
}

func awaitProcess(r *rig, pidFile string) *os.Process {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		text, _ := os.ReadFile(pidFile)
		if pid, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
			process, err := os.FindProcess(pid)
			r.must(err)
			return process
		}
	}
	r.Fatal("flightctl never started on the vehicle")
	return nil
}
