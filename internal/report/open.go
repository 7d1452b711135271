package report

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"flightctl/gains"
	"flightctl/internal/campaign"
	"flightctl/internal/flightlog"
	"flightctl/internal/store"
)

// Open reads a table, a flashed folder, a log, or a campaign's file or folder.
func Open(path string) (*Report, error) { return OpenWith(path, nil) }

// OpenWith is Open for a log or campaign whose table is not beside it.
func OpenWith(path string, table *gains.Table) (*Report, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return openFolder(path, table)
	}
	extension := strings.ToLower(filepath.Ext(path))
	if extension == ".tlog" {
		csv := path[:len(path)-len(extension)] + ".csv"
		if _, err := os.Stat(csv); err != nil {
			return nil, fmt.Errorf("%s holds only MAVLink frames: a report needs the %s that `fly` wrote beside it", path, filepath.Base(csv))
		}
		return openLog(csv, table)
	}
	if startsAsJSON(path) {
		return openCampaign(path, table)
	}
	own, err := gains.Load(path)
	switch {
	case err == nil:
		return fromTable(own), nil
	case extension == ".gains" || (info.Size() > 0 && !errors.Is(err, gains.ErrNotTable)):
		return nil, err
	}
	r, err := openLog(path, table)
	if errors.Is(err, flightlog.ErrNotLog) {
		return nil, fmt.Errorf("%s is not a table, a log or a campaign: "+
			"name a .gains file from `synth`, a .csv from `fly` or `drive`, or the folder that `hil` left", path)
	}
	return r, err
}

func openFolder(path string, table *gains.Table) (*Report, error) {
	file := filepath.Join(path, campaign.FileName)
	if _, err := os.Stat(file); err == nil {
		return openCampaign(file, table)
	}
	current, err := store.Store(path).Current()
	if errors.Is(err, store.ErrEmpty) {
		return nil, fmt.Errorf("%s holds neither a %s nor a flashed table: name a log or a table in it", path, campaign.FileName)
	}
	if err != nil {
		return nil, err
	}
	return fromTable(current.Table), nil
}

func startsAsJSON(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, 64))
	return bytes.HasPrefix(bytes.TrimSpace(start), []byte("{"))
}

// useTable takes the given table, or else the copy at path. A report does
// without a copy that is missing, but not with one that is damaged.
func (r *Report) useTable(given *gains.Table, path string) error {
	r.table, r.site = given, &gains.Site{}
	if given == nil {
		var err error
		r.table, err = gains.Load(path)
		if errors.Is(err, fs.ErrNotExist) {
			r.Notes = append(r.Notes, fmt.Sprintf(
				"The table %s is missing, so obstacles, limits and ellipses are not shown. Name it with --table.", filepath.Base(path)))
			return nil
		}
		if err != nil {
			return err
		}
	}
	r.Name, r.site = r.table.Name, &r.table.Site
	return nil
}
