package ground

import (
	"iter"
	"math/rand/v2"
	"slices"
)

// radio carries datagrams between the robots.
type radio struct {
	loss, delay float64
	cut         int // the agent that is out of reach, or -1
	random      *rand.Rand
	queue       []datagram // in order of arrival, as the delay never falls
}

type datagram struct {
	arrives float64
	to      int
	data    []byte
}

func (r *radio) send(now float64, from, to int, data []byte) {
	if r.random.Float64() >= r.loss && from != r.cut && to != r.cut {
		r.queue = append(r.queue, datagram{now + r.delay, to, slices.Clone(data)})
	}
}

// arrivals takes out what has come by now, with the agent that each is for.
func (r *radio) arrivals(now float64) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for len(r.queue) > 0 && r.queue[0].arrives <= now {
			d := r.queue[0]
			r.queue = r.queue[1:]
			if !yield(d.to, d.data) {
				return
			}
		}
	}
}
