package flash

import "testing"

func TestTargetsAreReadAsScpReadsThem(t *testing.T) {
	for text, want := range map[string]Target{
		"tables":                 {Folder: "tables"},
		"./a:b":                  {Folder: "./a:b"},
		"/srv/pi@drone:x":        {Folder: "/srv/pi@drone:x"},
		"-t":                     {Folder: "-t"},
		"drone:t":                {Login: "drone", Folder: "t"},
		"pi@drone:/a b/c:d":      {Login: "pi@drone", Folder: "/a b/c:d"},
		"drone:[x]:y":            {Login: "drone", Folder: "[x]:y"},
		"pi@[::1]:-t":            {Login: "pi@::1", Folder: "-t"},
		"ssh://pi@drone:22/a%20": {Login: "pi@drone", Port: "22", Folder: "/a%20"},
		"ssh://[::1]/~/t":        {Login: "::1", Folder: "~/t"},
	} {
		if got, err := ParseTarget(text); err != nil || got != want {
			t.Errorf("%q: got %+v, %v; want %+v", text, got, err, want)
		}
	}
}

func TestDoubtfulTargetsAreRefused(t *testing.T) {
	for _, text := range []string{
		"", "drone:", "pi@drone", "pi@drone/tables", "pi@:t", "-v:t", "pi@-v:t", "my site:t",
		"ssh://drone", "ssh://drone:x/t", "ssh:///t", "sftp://drone/t",
	} {
		if got, err := ParseTarget(text); err == nil {
			t.Errorf("%q was read as %+v", text, got)
		}
	}
}
