// Package fence reads geofences from QGroundControl plans and from GeoJSON, and
// places them on a site's tangent plane.
package fence

import (
	"bytes"
	"fmt"
	"os"

	"flightctl/gains"
	"flightctl/internal/document"
	"flightctl/internal/geo"
)

// Limits on a site, wherever its shapes come from.
const (
	MaxShapes          = 5000
	MaxVertices        = 20_000 // of all its polygons together
	MaxPolygonVertices = 5000
)

// Fence is the shapes of a fence file, in latitude and longitude.
type Fence struct {
	// Home is the place that the file marks as the take-off point, if any.
	Home *gains.Origin

	doc      *document.Document
	shapes   []shape
	vertices int
}

// shape is a circle if it has a radius, and otherwise a polygon.
type shape struct {
	source document.Value
	places []place
	radius float64 // m
	keepIn bool
}

type place struct {
	source                    document.Value
	latitudeDeg, longitudeDeg float64
}

// Load reads a fence file. Its content, not its name, decides the format.
func Load(path string) (*Fence, error) {
	// The path comes from a scenario, and a pipe or a terminal would never end.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot read %s: it is not a file", path)
	}
	data, err := document.ReadFile(path, document.MaxJSONBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads a fence from a file's bytes. Messages call it name.
func Parse(name string, data []byte) (*Fence, error) {
	const formats = "save it as a QGroundControl .plan or as GeoJSON"
	for _, prefix := range []string{"<", "PK", "QGC WPL"} {
		if bytes.HasPrefix(data, []byte(prefix)) {
			return nil, fmt.Errorf("%s: KML, archives and waypoint lists are not read: %s", name, formats)
		}
	}
	doc, err := document.ParseJSON(name, data)
	if err != nil {
		return nil, err
	}
	f, root := &Fence{doc: doc}, doc.Root()
	switch {
	case root.Get("fileType").Present(), root.Get("geoFence").Present():
		f.readPlan(root)
	case root.Get("type").Present():
		f.readGeoJSON(root)
	default:
		root.Failf("the file has neither a plan's \"fileType\" nor GeoJSON's \"type\": %s", formats)
	}
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *Fence) add(s shape) {
	if s.radius == 0 {
		f.vertices += len(s.places)
	}
	switch {
	case len(f.shapes) == MaxShapes:
		s.source.Failf("the fence passes the limit of %d shapes here", MaxShapes)
	case f.vertices > MaxVertices:
		s.source.Failf("the fence passes the limit of %d vertices here", MaxVertices)
	default:
		f.shapes = append(f.shapes, s)
	}
}

func (f *Fence) addPolygon(ring document.Value, keepIn bool, read func(document.Value) place) {
	s := shape{source: ring, keepIn: keepIn}
	// One more, for the vertex that closes the ring.
	for _, vertex := range ring.List(MaxPolygonVertices + 1) {
		s.places = append(s.places, read(vertex))
	}
	f.add(s)
}

func newPlace(source document.Value, latitudeDeg, longitudeDeg float64, order string) place {
	if !source.Present() {
		source.Failf("%s has no coordinates", source.Name())
	}
	if err := geo.Check(latitudeDeg, longitudeDeg); err != nil {
		source.Failf("%v (this format has %s)", err, order)
	}
	return place{source, latitudeDeg, longitudeDeg}
}

// Site places the fence about an origin.
func (f *Fence) Site(origin gains.Origin) (gains.Site, error) {
	site, plane := gains.Site{Origin: &origin}, geo.NewPlane(origin)
	for _, s := range f.shapes {
		points := make([]gains.Point, len(s.places))
		for i, p := range s.places {
			var err error
			if points[i], err = plane.Place(p.latitudeDeg, p.longitudeDeg); err != nil {
				p.source.Failf("%v", err)
				return gains.Site{}, f.doc.Err()
			}
		}
		if s.radius > 0 {
			site.Circles = append(site.Circles, gains.Circle{Center: points[0], Radius: s.radius, KeepIn: s.keepIn})
			continue
		}
		points = WithoutRepeats(points)
		if err := CheckPolygon(points); err != nil {
			s.source.Failf("the polygon %v", err)
			return gains.Site{}, f.doc.Err()
		}
		site.Polygons = append(site.Polygons, gains.Polygon{Vertices: points, KeepIn: s.keepIn})
	}
	return site, nil
}
