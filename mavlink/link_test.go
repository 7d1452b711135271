package mavlink_test

import (
	"errors"
	"runtime"
	"strings"
	"testing"
	"time"

	"flightctl/mavlink"
)

func open(t *testing.T, url string) mavlink.Link {
	t.Helper()
	link, err := mavlink.Open(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = link.Close() })
	return link
}

func send(t *testing.T, link mavlink.Link, text string) {
	t.Helper()
	if _, err := link.Write([]byte(text)); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, link mavlink.Link, want string) {
	t.Helper()
	buffer, got := make([]byte, 65536), ""
	for deadline := time.Now().Add(10 * time.Second); len(got) < len(want) && time.Now().Before(deadline); {
		n, err := link.Receive(buffer, time.Second)
		if err != nil {
			t.Fatal(err)
		}
		got += string(buffer[:n])
	}
	if got != want {
		t.Fatalf("received %.40q, want %.40q", got, want)
	}
}

func TestNetworkLinksCarryBothWays(t *testing.T) {
	for _, protocol := range []string{"udp", "tcp"} {
		server := open(t, protocol+"in://127.0.0.1:0")
		send(t, server, "nobody is there yet")
		if n, err := server.Receive(make([]byte, 8), 0); n != 0 || err != nil {
			t.Fatalf("%s: an idle link gave %d, %v", protocol, n, err)
		}
		client := open(t, protocol+"out://"+server.LocalAddress())
		long := strings.Repeat("x", 9000)
		send(t, client, long)
		expect(t, server, long)
		send(t, server, "answer")
		expect(t, client, "answer")
	}
}

func TestPinnedLinkIgnoresStrangers(t *testing.T) {
	server := open(t, "udpin://127.0.0.1:0")
	vehicle, stranger := open(t, "udpout://"+server.LocalAddress()), open(t, "udpout://"+server.LocalAddress())
	send(t, vehicle, "first")
	expect(t, server, "first")
	server.Pin()
	send(t, stranger, "stranger")
	send(t, vehicle, "second")
	expect(t, server, "second")
	send(t, server, "answer")
	expect(t, vehicle, "answer")
}

func TestUDPOutReturnsOnTheSamePort(t *testing.T) {
	url := "udpout://" + open(t, "udpin://127.0.0.1:0").LocalAddress()
	first := open(t, url)
	address := first.LocalAddress()
	_ = first.Close()
	if again := open(t, url).LocalAddress(); again != address {
		t.Errorf("left from %s, then from %s", address, again)
	}
}

func TestTCPServerTakesANewClient(t *testing.T) {
	server := open(t, "tcpin://127.0.0.1:0")
	for _, text := range []string{"first", "second"} {
		client := open(t, "tcpout://"+server.LocalAddress())
		send(t, client, text)
		expect(t, server, text)
		_ = client.Close()
	}
}

func TestUDPAllocatesNothing(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("promised on Linux only")
	}
	server := open(t, "udpin://127.0.0.1:0")
	client, buffer := open(t, "udpout://"+server.LocalAddress()), make([]byte, 64)
	if n := testing.AllocsPerRun(100, func() {
		_, _ = client.Write(buffer)
		_, _ = server.Receive(buffer, time.Second)
		_, _ = server.Receive(buffer, 0)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestBadURLsNameTheFix(t *testing.T) {
	for url, want := range map[string]string{
		"":                        "must start with udpin://",
		"udp://:14540":            "udpin:// listens",
		"udpin://127.0.0.1":       "a host and a port",
		"tcpin://127.0.0.1:70000": "up to 65535",
		"udpout://:14540":         "name the other end",
		"serial://port":           "baud rate",
		"serial://:57600":         "baud rate",
	} {
		if _, err := mavlink.Open(t.Context(), url); !errors.Is(err, mavlink.ErrURL) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", url, err, want)
		}
	}
}
