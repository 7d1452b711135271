//go:build unix

package report

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"
)

// browser is headless Chromium with one page, driven over a pipe by the DevTools protocol.
type browser struct {
	*testing.T
	to      *os.File
	from    *bufio.Reader
	session string
	calls   int
}

func newBrowser(t *testing.T, page string) *browser {
	t.Helper()
	program, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("this needs chromium")
	}
	commands, to, err := os.Pipe()
	must(t, err)
	from, answers, err := os.Pipe()
	must(t, err)
	home := t.TempDir()
	// Chromium has no sandbox for root. It resolves no name, so it calls nobody.
	cmd := exec.Command(program, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--remote-debugging-pipe",
		"--disable-background-networking", "--disable-component-update", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--window-size=1280,1000", "--user-data-dir="+home)
	cmd.Env = append(os.Environ(), "HOME="+home)
	cmd.ExtraFiles, cmd.SysProcAttr = []*os.File{commands, answers}, &syscall.SysProcAttr{Setpgid: true}
	must(t, cmd.Start())
	commands.Close()
	answers.Close()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = cmd.Wait()
		to.Close()
		from.Close()
	})
	must(t, from.SetReadDeadline(time.Now().Add(5*time.Minute)))
	b := &browser{T: t, to: to, from: bufio.NewReader(from)}
	target := b.call("Target.createTarget", `{"url":"about:blank"}`).TargetID
	b.session = b.call("Target.attachToTarget", fmt.Sprintf(`{"targetId":%q,"flatten":true}`, target)).SessionID
	b.call("Runtime.enable", "{}")
	b.call("Page.navigate", fmt.Sprintf(`{"url":%q}`, "file://"+page))
	b.await(`document.querySelector(".trail")`)
	return b
}

type reply struct {
	TargetID, SessionID string
	Result              struct{ Value json.RawMessage }
	ExceptionDetails    json.RawMessage
}

// call fails the test on any error, the page's own included.
func (b *browser) call(method, params string) reply {
	b.Helper()
	b.calls++
	_, err := fmt.Fprintf(b.to, `{"id":%d,"sessionId":%q,"method":%q,"params":%s}`+"\x00", b.calls, b.session, method, params)
	must(b, err)
	for {
		text, err := b.from.ReadBytes(0)
		must(b, err)
		var message struct {
			ID     int
			Method string
			Result reply
			Error  json.RawMessage
		}
		must(b, json.Unmarshal(text[:len(text)-1], &message))
		if message.Error != nil || message.Result.ExceptionDetails != nil || message.Method == "Runtime.exceptionThrown" {
			b.Fatalf("%s %s: %s", method, params, text)
		}
		if message.ID == b.calls {
			return message.Result
		}
	}
}

func evaluate[T any](b *browser, script string) (value T) {
	b.Helper()
	quoted, err := json.Marshal(script)
	must(b, err)
	must(b, json.Unmarshal(b.call("Runtime.evaluate", fmt.Sprintf(`{"expression":%s,"returnByValue":true}`, quoted)).Result.Value, &value))
	return value
}

func (b *browser) await(condition string) {
	b.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !evaluate[bool](b, "Boolean("+condition+")"); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("still not %s", condition)
		}
	}
}

// centre is where an element's middle is on the screen.
func (b *browser) centre(selector string) [2]float64 {
	b.Helper()
	return evaluate[[2]float64](b, fmt.Sprintf(
		`(box => [box.x + box.width / 2, box.y + box.height / 2])(document.querySelector(%q).getBoundingClientRect())`, selector))
}

func (b *browser) click(selector string) {
	b.Helper()
	evaluate[bool](b, fmt.Sprintf(`!document.querySelector(%q).scrollIntoView({block: "center"})`, selector))
	at := b.centre(selector)
	for _, kind := range []string{"mousePressed", "mouseReleased"} {
		b.call("Input.dispatchMouseEvent", fmt.Sprintf(`{"type":%q,"x":%g,"y":%g,"button":"left","clickCount":1}`, kind, at[0], at[1]))
	}
}

func (b *browser) text(selector string) string {
	b.Helper()
	return evaluate[string](b, fmt.Sprintf(`document.querySelector(%q).textContent`, selector))
}

func TestTheSliderReplaysInChromium(t *testing.T) {
	const name = `</script></title><b id="bold">Tom & "Jerry's"</b> {{.}}`
	table := quadcopter(name, 100)
	table.Scenario = "name: " + name
	page, _ := saved(t, open(t, writeCampaign(t, table, 3)))
	b := newBrowser(t, page)

	for _, selector := range []string{"#name", `li[data-time="4"] span`} {
		if got := b.text(selector); got != name {
			t.Errorf("%s reads %q", selector, got)
		}
	}
	if evaluate[bool](b, `document.getElementById("bold") !== null`) {
		t.Error("a name became markup")
	}

	// The vehicle goes from the start to the goal in 10 s, and the charts cover just that time.
	isAt := func(seconds float64) {
		t.Helper()
		var clock float64
		_, _ = fmt.Sscan(b.text("#clock"), &clock)
		start, goal := b.centre("#map .mark.hollow"), b.centre("#map .mark:not(.hollow)")
		onMap := 10 * (b.centre(".vehicle:not(.other)")[0] - start[0]) / (goal[0] - start[0])
		onChart := evaluate[float64](b, `(chart => 10 * chart.querySelector(".cursor").x1.baseVal.value / chart.dataset.across)(
			document.querySelector("section:not([hidden]) .timed"))`)
		if max(math.Abs(clock-seconds), math.Abs(onMap-seconds), math.Abs(onChart-seconds)) > 0.05 {
			t.Errorf("want %g s: the clock says %g, the map %g and the chart %g", seconds, clock, onMap, onChart)
		}
	}
	isAt(0)
	b.click("#time")
	isAt(5)
	b.call("Input.dispatchKeyEvent", `{"type":"keyDown","key":"End","windowsVirtualKeyCode":35}`)
	isAt(10)
	b.click(`li[data-time="4"]`)
	isAt(4)
	b.click("#runs tbody tr:nth-child(2)")
	if got := b.text("#readout"); got != "east 4.00, north 0.03, up 5.00 m" {
		t.Errorf("seed 3 is at %q", got)
	}
	b.click("section:not([hidden]) .timed .frame")
	isAt(5)
	b.click("#play")
	b.await(`document.getElementById("time").value > 5.1`)
}
