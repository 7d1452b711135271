package robot

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"
)

func example(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile("../../examples/robots/" + name + ".yaml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func loadText(t testing.TB, text string) (*Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "robot.yaml")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestTheExamplesLoad(t *testing.T) {
	bridge, err := loadText(t, example(t, "h-bridge"))
	if err != nil {
		t.Fatal(err)
	}
	if want := (Bridge{"1f00098000.pwm", 1, "GPIO20", "GPIO21", true}); bridge.Motors.Bridges[Right] != want ||
		bridge.Radius != [2]float64{0.033, 0.033} || len(bridge.Team.Addresses) != 4 || bridge.Pose.Timeout != 0.3 {
		t.Errorf("%+v", bridge)
	}
	chip, err := loadText(t, example(t, "pca9685"))
	if err != nil {
		t.Fatal(err)
	}
	if chip.Motors.Channels[Left] != (Channels{8, 10, 9, false}) || chip.Motors.Address != 0x60 || chip.Pose.Link != "" {
		t.Errorf("%+v", chip)
	}
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	text := example(t, "pca9685")
	want, _ := loadText(t, text)
	wide := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(text)) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	for name, saved := range map[string]string{
		"byte-order mark": "\uFEFF" + text,
		"UTF-16":          string(wide),
		"Windows":         strings.ReplaceAll("# f\xFCr den Tisch\n"+text, "\n", "\r\n"),
		"capitals":        regexp.MustCompile(`\w+:|driver: \w+|true`).ReplaceAllStringFunc(text, strings.ToUpper),
		"exponents":       strings.Replace(text, "0.033", "33e-3", 1),
	} {
		if got, err := loadText(t, saved); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestMistakesAreNamedWithTheirLine(t *testing.T) {
	for _, c := range [][4]string{
		{"h-bridge", "radius: 0.033", "radius: 33", "for 33 mm write 0.033"},
		{"h-bridge", "radius: 0.033", "radius: 0,033", "decimal comma"},
		{"h-bridge", "radius: 0.033", "radius: [0.033]", "[left, right]"},
		{"h-bridge", "track:", "trak:", `nearest known key is "track"`},
		{"h-bridge", "lag: 0.08", "lag: 0.08\n  LAG: 1", "duplicate key"},
		{"h-bridge", "dead_band: 0.1", "dead_band: 10", "dead_band"},
		{"h-bridge", "top_speed: 0.9", "", "top_speed is missing"},
		{"h-bridge", "forward: GPIO5", "forward: 5", "like GPIO5"},
		{"h-bridge", "heartbeat: GPIO25", "heartbeat: gpio17", "encoders.left.a and safety.heartbeat both use pin gpio17"},
		{"h-bridge", "emergency_stop: GPIO26", "emergency_stop:", "has no value"},
		{"h-bridge", "pwm: 1", "pwm: 0", "both use channel 0"},
		{"h-bridge", "driver: h-bridge", "driver: l298", "nearest choice"},
		{"h-bridge", "latency: 0.02", "heading_std: 2", "looks like degrees"},
		{"h-bridge", "udpin://0.0.0.0:14560", `""`, "MAVLink URL"},
		{"h-bridge", "latency: 0.02", "timeout: 300", "pose.timeout"},
		{"h-bridge", "127.0.0.1:14602", "127.0.0.1", "HOST:PORT"},
		{"h-bridge", "127.0.0.1:14602", "127.0.0.1:14601", "both use address"},
		{"h-bridge", "name: h-bridge", "vehicle: {kind: unicycle}", "this is a scenario"},
		{"pca9685", "address: 0x60", "address: 70", "hexadecimal"},
		{"pca9685", "pwm: 13", "pwm: 16", "motors.right.pwm"},
		{"pca9685", "pwm: 13", "pwm: 9", "both use channel 9"},
		{"pca9685", "{pwm: 8, forward: 10, backward: 9}", "{forward: 10}", "both a speed and a direction"},
	} {
		_, err := loadText(t, strings.Replace(example(t, c[0]), c[1], c[2], 1))
		if err == nil || !strings.Contains(err.Error(), c[3]) || !regexp.MustCompile(`robot.yaml:\d\d:\d+: `).MatchString(err.Error()) {
			t.Errorf("%s: want %q, got %v", c[2], c[3], err)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(example(f, "h-bridge"))
	f.Add(example(f, "pca9685"))
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := loadText(t, text); err == nil && !(min(c.MetresPerCount(Left), c.MetresPerCount(Right), c.Track, c.Rate, c.Motors.Lag) > 0) {
			t.Errorf("accepted %+v", c)
		}
	})
}
