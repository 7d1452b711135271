package fence

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"flightctl/gains"
)

func sample(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

var yardHome = gains.Origin{LatitudeDeg: 47.397742, LongitudeDeg: 8.545594}

func siteOf(text string) (gains.Site, error) {
	f, err := Parse("yard", []byte(text))
	if err != nil {
		return gains.Site{}, err
	}
	if f.Home == nil {
		return f.Site(yardHome)
	}
	return f.Site(*f.Home)
}

func TestAPlanAndItsGeoJSONGiveTheSameSite(t *testing.T) {
	plan, err := siteOf(sample(t, "yard.plan"))
	if err != nil {
		t.Fatal(err)
	}
	// A degree is 111,178 m north and 75,488 m east there.
	mast := plan.Circles[0]
	if math.Hypot(mast.Center[0]-23.10, mast.Center[1]-17.57) > 0.01 || mast.Radius != 6.5 || mast.KeepIn || *plan.Origin != yardHome {
		t.Errorf("the mast is %+v about %v", mast, plan.Origin)
	}
	if len(plan.Polygons) != 2 || !plan.Polygons[0].KeepIn || plan.Polygons[1].KeepIn || plan.Clearance(gains.Point{-20, 50}) > 0 {
		t.Errorf("the polygons are %+v", plan.Polygons)
	}
	for _, text := range []string{sample(t, "yard.geojson"), strings.ToUpper(strings.ReplaceAll(sample(t, "yard.plan"), "false", `"no"`))} {
		if other, err := siteOf(strings.ReplaceAll(text, "TRUE", "true")); err != nil || !reflect.DeepEqual(plan, other) {
			t.Errorf("got %+v, %v; want %+v", other, err, plan)
		}
	}
}

const triangle = `[[47.397, 8.545], [47.397, 8.547], [47.399, 8.545]]`

var versionOne = []string{
	`{"fileType": "Plan", "geoFence": {"polygon": ` + triangle + `, "version": 1}, "version": 1}`,
	`{"fileType": "Plan", "geoFence": {"polygon": ` + triangle + `}, "mission": {"plannedHomePosition": [0, 0, 0]}}`,
	`{"fileType": "GeoFence", "polygon": ` + triangle + `, "version": 1}`,
}

func TestAVersionOneFenceIsABoundary(t *testing.T) {
	for _, text := range versionOne {
		if site, err := siteOf(text); err != nil || len(site.Polygons) != 1 || !site.Polygons[0].KeepIn || site.Clearance(gains.Point{}) < 10 {
			t.Errorf("%s: got %+v, %v", text, site, err)
		}
	}
}

func TestFaultsAreNamedWithTheirLine(t *testing.T) {
	for _, c := range []struct{ file, old, new, want string }{
		{"yard.plan", "[47.3979, 8.5459]", "[8.5459, 47.3979]", "yard:7:21: latitude 8.5459, longitude 47.3979 is 5"},
		{"yard.plan", "[47.3979, 8.5459]", "[8.5459, 47.3979]", "swapped"},
		{"yard.plan", "[47.3979, 8.5459]", "[47,3979, 8,5459]", "decimal comma"},
		{"yard.plan", "[47.3979, 8.5459]", "[47.3979, 8,5459]", "decimal comma"},
		{"yard.plan", "[47.3979, 8.5459]", "[47.3979, null]", "has no value"},
		{"yard.plan", "6.5", "6,5", `yard:8:21: "6,5" seems to have a decimal comma`},
		{"yard.plan", "6.5", `6.5, "Radius": 7`, "yard:8:26: duplicate key"},
		{"yard.plan", "6.5", "0", "must be above 0"},
		{"yard.plan", `"inclusion": false,`, "", "inclusion is missing"},
		{"yard.plan", `"version": 2`, `"version": 3`, "fence version 3"},
		{"yard.plan", `"version": 1`, `"version": 2`, "shape of version 2"},
		{"yard.plan", "[47.3984, 8.5466]", "[47.3970, 8.5460]", "crosses itself"},
		{"yard.plan", `"geoFence"`, `"other"`, "has no fence"},
		{"yard.plan", `"Plan"`, `"Mission"`, "save the whole plan"},
		{"yard.geojson", "[8.5459, 47.3979]", "[47.3979, 8.5459]", "swapped"},
		{"yard.geojson", "[8.5459, 47.3979]", "[33.8, -118.4]", "longitude first"},
		{"yard.geojson", `"radius"`, `"size"`, `needs a "radius"`},
		{"yard.geojson", `"Polygon"`, `"LineString"`, "encloses nothing"},
		{"yard.geojson", `"Polygon"`, `"MultiPolygon"`, "2 parts"},
		{"yard.geojson", `"keep_in": true`, `"keep_in": true, "inclusion": false`, "disagree"},
		{"yard.geojson", `"features"`, `"crs": {"properties": {"name": "EPSG:3857"}}, "features"`, "EPSG:4326"},
		{"yard.geojson", "{", "<kml>", "KML"},
	} {
		if _, err := siteOf(strings.Replace(sample(t, c.file), c.old, c.new, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: got %v, want %q", c.file, c.new, err, c.want)
		}
	}
}

func TestPublicPlansLoadOrSayWhatTheyLack(t *testing.T) {
	folder := os.Getenv("FLIGHTCTL_PLANS")
	if folder == "" {
		t.Skip("set FLIGHTCTL_PLANS to a folder of QGroundControl plans")
	}
	paths, err := filepath.Glob(filepath.Join(folder, "*.plan"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no .plan file in %s (%v)", folder, err)
	}
	for _, path := range paths {
		f, err := Load(path)
		if err == nil && f.Home != nil {
			_, err = f.Site(*f.Home)
		}
		if err != nil && !strings.Contains(err.Error(), "the plan has no fence") {
			t.Error(err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range append([]string{sample(f, "yard.plan"), sample(f, "yard.geojson"),
		`{"type":"GeometryCollection","geometries":[{"type":"MultiPolygon","coordinates":[[[[8.5,47.4],[8.6,47.4],[8.5,47.5]]]]}]}`,
		"\xff\xfe{\x00}\x00", `{"type":"Point","coordinates":[1,2],"a\u00e9":"\""}`,
	}, versionOne...) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		site, err := siteOf(text)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "yard:") {
				t.Errorf("the message does not name the file: %v", err)
			}
			return
		}
		if clearance := site.Clearance(gains.Point{}); !(math.Abs(clearance) < 1e6) {
			t.Errorf("the site %+v has a clearance of %g at its origin", site, clearance)
		}
	})
}
