package sitl

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// linkBudget is what a serial port at 921600 baud is given, in bytes a second.
const linkBudget = 46080

// writeScripts makes the two files that PX4's start-up script looks for on the
// PATH before it takes its own.
func writeScripts(folder string, config Config, linkDevice, truthDevice string) error {
	var simulator, links strings.Builder
	// A full build would otherwise join a ROS 2 agent on this machine.
	simulator.WriteString("alias uxrce_dds_client=true\n")
	// A build without this module would fail the script's last line, and exit.
	simulator.WriteString("alias replay=true\n")
	// The logger must run, as it holds the estimator in lockstep, but it need not write.
	simulator.WriteString("param set SDLOG_MODE 3\n")
	for _, name := range slices.Sorted(maps.Keys(config.Parameters)) {
		fmt.Fprintf(&simulator, "param set %s %s\n", name, strconv.FormatFloat(config.Parameters[name], 'f', -1, 64))
	}
	simulator.WriteString(". etc/init.d-posix/px4-rc.simulator\n")

	if config.Speed > 0 {
		// The script has lengthened this time-out by now, although it counts simulated time.
		if seconds, ok := config.Parameters["COM_OF_LOSS_T"]; ok {
			fmt.Fprintf(&links, "param set COM_OF_LOSS_T %g\n", seconds)
		}
	}
	fmt.Fprintf(&links, "link=%s\nmavlink start -d $link -b 921600 -r %d -m onboard -Z\n", linkDevice, linkBudget)
	if truthDevice != "" {
		fmt.Fprintf(&links, "mavlink start -d %[1]s -b 921600 -m custom -Z\n"+
			"mavlink stream -d %[1]s -s HIL_STATE_QUATERNION -r 50\n", truthDevice)
	}
	for _, command := range config.Commands {
		links.WriteString(command + "\n")
	}

	if err := os.Mkdir(folder, 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(folder, "px4-rc.simulator"), []byte(simulator.String()), 0o600); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, "px4-rc.mavlink"), []byte(links.String()), 0o600)
}

// environment is built from nothing, so that the user's PX4_* variables cannot
// point the run at another simulator or host.
func environment(config Config, home, scripts string) []string {
	env := []string{"PATH=" + scripts + ":" + os.Getenv("PATH"), "HOME=" + home, "LC_ALL=C"}
	if libraries := os.Getenv("LD_LIBRARY_PATH"); libraries != "" {
		env = append(env, "LD_LIBRARY_PATH="+libraries)
	}
	if !config.SIH {
		return append(env, "PX4_SYS_AUTOSTART=10016", "PX4_SIM_HOST_ADDR=127.0.0.1")
	}
	env = append(env, "PX4_SYS_AUTOSTART=10040", "PX4_SIMULATOR=sihsim", "PX4_SIM_MODEL=quadx")
	if config.Speed > 0 {
		env = append(env, fmt.Sprintf("PX4_SIM_SPEED_FACTOR=%g", config.Speed))
	}
	return env
}
