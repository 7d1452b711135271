package campaign

// GroundOrder is the part of an order that only unicycles have. Its zero value
// is a robot sized to the table, with true wheels, an outside pose and a perfect radio.
type GroundOrder struct {
	Robot        string  // a robot file to simulate instead
	OdometryOnly bool    // take the outside pose away
	RadiusError  float64 // of one wheel, as a fraction; the seed picks the wheel and the sign
	Loss         float64 // the chance that a datagram between robots is lost
	Delay        float64 // s that it takes
}
