# yaml-language-server: $schema=robot.schema.json
# A desk robot on a Raspberry Pi with a PCA9685 motor board, on odometry alone. The channels are those of
# M1 and M2 on Adafruit's DC Motor HAT. It needs dtparam=i2c_arm=on in /boot/firmware/config.txt.
# On a Jetson, change i2c_bus and the pins' names. This wiring has not been built: check yours with `flightctl drive --check`.
#
#   header  name    goes to
#   3       GPIO2   SDA                  5   GPIO3   SCL
#   11      GPIO17  left encoder A       16  GPIO23  right encoder A
#   13      GPIO27  left encoder B       18  GPIO24  right encoder B
#   37      GPIO26  emergency stop: a normally closed switch to ground
#   22      GPIO25  heartbeat: the trigger of a cut-off in the motors' supply
#   1       3.3 V   VCC and the encoders 6   ground  GND, the encoders and the battery's minus
#
#   PCA9685 channel  8     10    9     13    11    12
#   bridge input     PWMA  AIN1  AIN2  PWMB  BIN1  BIN2
name: pca9685
wheels:
  radius: 0.033               # m; or [left, right]
  track: 0.15                 # m between the wheels
motors:
  driver: pca9685
  i2c_bus: 1
  address: 0x60
  top_speed: 0.9              # m/s of the rim at full duty
  dead_band: 0.15             # the largest duty that turns nothing
  lag: 0.1                    # s to reach 63% of a new speed
  left: {pwm: 8, forward: 10, backward: 9}
  right: {pwm: 13, forward: 11, backward: 12, reversed: true}
encoders:
  counts_per_turn: 960        # every edge of both lines, in one turn of the wheel
  left: {a: GPIO17, b: GPIO27}
  right: {a: GPIO23, b: GPIO24, reversed: true}
safety:
  emergency_stop: GPIO26
  heartbeat: GPIO25
