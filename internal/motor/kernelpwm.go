package motor

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// udevPatience is how long udev may take to hand a new channel's files to their group.
const udevPatience = time.Second

// kernelPWM is a channel under /sys/class/pwm.
type kernelPWM struct {
	duty   *os.File
	period float64 // ns
	text   []byte
}

// openKernelPWM starts a channel at zero duty. class is the folder of the chips.
func openKernelPWM(class, chipName string, channel int, hertz float64) (*kernelPWM, error) {
	chip, err := findPWMChip(class, chipName)
	if err != nil {
		return nil, err
	}
	if count, err := strconv.Atoi(readAttribute(chip, "npwm")); err == nil && channel >= count {
		return nil, fmt.Errorf("%s has no channel %d: choose one from 0 to %d", chip, channel, count-1)
	}
	folder := filepath.Join(chip, "pwm"+strconv.Itoa(channel))
	deadline := time.Now()
	if _, err := os.Stat(folder); err != nil {
		if err := writeAttribute(chip, "export", strconv.Itoa(channel)); err != nil {
			return nil, explainPWM(err, "free the channel from the driver that holds it, such as analogue audio or a fan")
		}
		deadline = deadline.Add(udevPatience)
	}
	p := &kernelPWM{period: math.Round(1e9 / hertz), text: make([]byte, 0, 24)}
	for {
		if p.duty, err = os.OpenFile(filepath.Join(folder, "duty_cycle"), os.O_WRONLY, 0); err == nil {
			if err = p.start(folder); err == nil {
				return p, nil
			}
			_ = p.duty.Close()
		}
		if time.Now().After(deadline) {
			return nil, explainPWM(err, "try another motors.frequency")
		}
		time.Sleep(udevPatience / 50)
	}
}

func (p *kernelPWM) start(folder string) error {
	// The duty may never exceed the period, so it goes first. A fresh channel
	// has no period yet and refuses that; the second try is the one that counts.
	_ = p.SetDuty(0)
	if err := writeAttribute(folder, "period", strconv.FormatFloat(p.period, 'f', 0, 64)); err != nil {
		return err
	}
	if err := p.SetDuty(0); err != nil {
		return err
	}
	// Inverted, a duty of zero would be full power.
	if readAttribute(folder, "polarity") == "inversed" {
		if err := errors.Join(writeAttribute(folder, "enable", "0"), writeAttribute(folder, "polarity", "normal")); err != nil {
			return err
		}
	}
	return writeAttribute(folder, "enable", "1")
}

func (p *kernelPWM) SetDuty(duty float64) error {
	p.text = append(strconv.AppendInt(p.text[:0], int64(math.Round(duty*p.period)), 10), '\n')
	_, err := p.duty.WriteAt(p.text, 0)
	return err
}

// Close leaves the channel enabled at zero duty: a disabled one may rest at either level.
func (p *kernelPWM) Close() error { return errors.Join(p.SetDuty(0), p.duty.Close()) }

// findPWMChip takes a chip's device, which lasts, or its pwmchipN, which moves between kernels.
func findPWMChip(class, name string) (string, error) {
	entries, _ := os.ReadDir(class) // no folder is no chip
	var present []string
	for _, entry := range entries {
		chip := filepath.Join(class, entry.Name())
		device, _ := os.Readlink(filepath.Join(chip, "device"))
		if device = filepath.Base(device); strings.EqualFold(name, entry.Name()) || strings.EqualFold(name, device) {
			return chip, nil
		}
		present = append(present, fmt.Sprintf("%s (%s)", device, entry.Name()))
	}
	const enable = "on a Raspberry Pi add dtoverlay=pwm-2chan to /boot/firmware/config.txt, " +
		"on a Jetson turn the pins to PWM with jetson-io, and reboot"
	if present == nil {
		return "", fmt.Errorf("there is no PWM chip in %s: %s", class, enable)
	}
	return "", fmt.Errorf("there is no PWM chip %q: name one of %s; if yours is not among them, %s",
		name, strings.Join(present, ", "), enable)
}

func explainPWM(err error, otherwise string) error {
	if errors.Is(err, fs.ErrPermission) {
		return noPermission(err, "gpio")
	}
	return fmt.Errorf("%w: %s", err, otherwise)
}

func noPermission(err error, group string) error {
	return fmt.Errorf("%w: join the group that owns it (sudo usermod -aG %s $USER) and log in again", err, group)
}

// readAttribute is empty for an attribute that the chip's driver lacks.
func readAttribute(folder, name string) string {
	text, _ := os.ReadFile(filepath.Join(folder, name))
	return strings.TrimSpace(string(text))
}

func writeAttribute(folder, name, value string) error {
	file, err := os.OpenFile(filepath.Join(folder, name), os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteString(value + "\n")
	return errors.Join(err, file.Close())
}
