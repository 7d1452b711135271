package flash

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"unicode"
)

// Target is where a store lies.
type Target struct {
	Login  string // [user@]host as ssh takes it; empty for this machine
	Port   string // empty for ssh's own choice
	Folder string
}

// ParseTarget reads FOLDER, [USER@]HOST:FOLDER or ssh://[USER@]HOST[:PORT]/FOLDER.
// As with scp, a colon after a slash is part of a local name.
func ParseTarget(text string) (Target, error) {
	if text == "" {
		return Target{}, errors.New("the target is empty: name a folder, or USER@HOST:FOLDER")
	}
	if rest, ok := strings.CutPrefix(text, "ssh://"); ok {
		return parseURL(text, rest)
	}
	head, _, _ := strings.Cut(text, "/")
	colon := strings.IndexByte(head, ':')
	if open, end := strings.IndexByte(head, '['), strings.Index(head, "]:"); open >= 0 && open < colon && colon < end {
		colon = end + 1 // of an IPv6 address
	}
	switch {
	case colon > 0 && strings.HasPrefix(text[colon:], "://"):
		return Target{}, fmt.Errorf("%q is not a target: write a folder, USER@HOST:FOLDER or ssh://USER@HOST:PORT/FOLDER", text)
	case colon > 0 && filepath.VolumeName(text) == "":
		login := strings.NewReplacer("[", "", "]", "").Replace(text[:colon])
		return checked(text, Target{Login: login, Folder: text[colon+1:]})
	case strings.Index(head, "@") > 0:
		if _, err := os.Stat(head); err != nil {
			return Target{}, fmt.Errorf("%q looks like a login without a folder: write %s:FOLDER, or ./%s for a folder here", text, head, text)
		}
	}
	return Target{Folder: text}, nil
}

// parseURL takes the folder as it is written, without decoding "%20".
func parseURL(text, rest string) (Target, error) {
	authority, folder, _ := strings.Cut(rest, "/")
	u, err := url.Parse("ssh://" + authority)
	if err != nil {
		return Target{}, fmt.Errorf("%q is not of the form ssh://USER@HOST:PORT/FOLDER", text)
	}
	target := Target{Login: u.Hostname(), Port: u.Port(), Folder: folder}
	if u.User != nil {
		target.Login = u.User.Username() + "@" + target.Login
	}
	if folder != "" && !strings.HasPrefix(folder, "~/") {
		target.Folder = "/" + folder
	}
	return checked(text, target)
}

func checked(text string, t Target) (Target, error) {
	host := t.Login[strings.LastIndexByte(t.Login, '@')+1:]
	odd := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("@.-_:%+", r)
	}
	switch {
	case host == "" || host[0] == '-' || t.Login[0] == '-' || strings.ContainsFunc(t.Login, odd):
		return Target{}, fmt.Errorf("%q is not a host to log in to: for a folder here, write ./%s", t.Login, text)
	case t.Folder == "":
		return Target{}, fmt.Errorf("%q names no folder: write, for example, %s:/var/lib/flightctl/table", text, t.Login)
	}
	return t, nil
}
