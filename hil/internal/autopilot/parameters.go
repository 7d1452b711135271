package autopilot

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
)

// The defaults are those of PX4 SITL for a multicopter.
var (
	realDefaults = map[string]float64{
		"COM_DISARM_LAND": 2, "COM_DISARM_PRFLT": 10, "COM_FAIL_ACT_T": 5, "COM_OF_LOSS_T": 1,
		"COM_RC_LOSS_T": 0.5, "COM_RC_STICK_OV": 30, "COM_SPOOLUP_TIME": 1, "COM_WIND_MAX": -1,
		"GF_MAX_HOR_DIST": 0, "GF_MAX_VER_DIST": 0,
		"MC_ROLL_P": 4, "MC_PITCH_P": 4, "MC_YAW_P": 2.8, "MC_YAW_TQ_CUTOFF": 2,
		"MC_ROLLRATE_MAX": 220, "MC_PITCHRATE_MAX": 220, "MC_YAWRATE_MAX": 200,
		"MC_ROLLRATE_P": 0.15, "MC_ROLLRATE_I": 0.2, "MC_ROLLRATE_D": 0.003,
		"MC_PITCHRATE_P": 0.15, "MC_PITCHRATE_I": 0.2, "MC_PITCHRATE_D": 0.003,
		"MC_YAWRATE_P": 0.2, "MC_YAWRATE_I": 0.1, "MC_YAWRATE_D": 0,
		"MIS_TAKEOFF_ALT": 2.5, "NAV_MC_ALT_RAD": 0.8, "RTL_RETURN_ALT": 30,
		"MPC_ACC_HOR": 3, "MPC_JERK_AUTO": 4, "MPC_LAND_SPEED": 0.7, "MPC_MANTHR_MIN": 0.08,
		"MPC_THR_HOVER": 0.5, "MPC_THR_MAX": 1, "MPC_THR_MIN": 0.12, "MPC_TILTMAX_AIR": 45,
		"MPC_TKO_SPEED": 1.5, "MPC_XY_CRUISE": 5, "MPC_XY_P": 0.95, "MPC_XY_VEL_MAX": 12,
		"MPC_XY_VEL_P_ACC": 1.8, "MPC_XY_VEL_I_ACC": 0.4, "MPC_XY_VEL_D_ACC": 0.2,
		"MPC_Z_P": 1, "MPC_Z_VEL_P_ACC": 4, "MPC_Z_VEL_I_ACC": 2, "MPC_Z_VEL_D_ACC": 0,
		"MPC_Z_VEL_MAX_UP": 3, "MPC_Z_VEL_MAX_DN": 1.5, "MPC_YAWRAUTO_MAX": 60, "THR_MDL_FAC": 0,
	}
	integerDefaults = map[string]float64{
		"COM_DL_LOSS_T": 10, "COM_DLL_EXCEPT": 0, "COM_LOW_BAT_ACT": 3, "COM_OBL_RC_ACT": 0, "COM_RC_IN_MODE": 1,
		"COM_RC_OVERRIDE": 1, "COM_RCL_EXCEPT": 0, "COM_WIND_MAX_ACT": 0, "EKF2_DRAG_CTRL": 0, "GF_ACTION": 2,
		"MAV_FWDEXTSP": 1, "MAV_SYS_ID": float64(address.System), "MAV_TYPE": 2, "MC_AIRMODE": 0,
		"MC_BAT_SCALE_EN": 0, "NAV_DLL_ACT": 0, "NAV_RCL_ACT": 2,
	}
	parameterNames = slices.Sorted(maps.Keys(newParameters(nil)))
)

// ParameterNames lists the parameters that the autopilot has.
func ParameterNames() []string { return slices.Clone(parameterNames) }

type parameters map[string]float64

func newParameters(settings map[string]float64) parameters {
	p := maps.Clone(realDefaults)
	maps.Copy(p, integerDefaults)
	for name, value := range settings {
		if _, known := p[name]; known {
			p[name] = value
		}
	}
	return p
}

func (p parameters) get(name string) float64 { return p[name] }

func (p parameters) radians(name string) float64 { return p[name] * math.Pi / 180 }

func (p parameters) duration(name string) time.Duration {
	return time.Duration(p[name] * float64(time.Second))
}

// value is a parameter as it travels, or nil if there is none of that name.
// An integer's bits ride in the float.
func (p parameters) value(name string) *common.MessageParamValue {
	index, known := slices.BinarySearch(parameterNames, name)
	if !known {
		return nil
	}
	m := &common.MessageParamValue{
		ParamId: name, ParamValue: float32(p[name]), ParamType: common.MAV_PARAM_TYPE_REAL32,
		ParamCount: uint16(len(parameterNames)), ParamIndex: uint16(index),
	}
	if _, integer := integerDefaults[name]; integer {
		m.ParamValue, m.ParamType = math.Float32frombits(uint32(int32(p[name]))), common.MAV_PARAM_TYPE_INT32
	}
	return m
}

// set stores a value, with no check of its range, if its name and type are right.
func (p parameters) set(m *common.MessageParamSet) bool {
	if old := p.value(m.ParamId); old == nil || old.ParamType != m.ParamType {
		return false
	}
	p[m.ParamId] = float64(m.ParamValue)
	if m.ParamType == common.MAV_PARAM_TYPE_INT32 {
		p[m.ParamId] = float64(int32(math.Float32bits(m.ParamValue)))
	}
	return true
}
