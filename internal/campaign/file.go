package campaign

import (
	"encoding/json"
	"fmt"
	"os"

	"flightctl/internal/atomicfile"
)

// FileName is what a campaign is called in its folder.
const FileName = "campaign.json"

const (
	format  = "flightctl-campaign"
	version = 1
)

type file struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	*Campaign
}

// Save writes the campaign, whole or not at all.
func (c *Campaign) Save(path string) error {
	data, err := json.Marshal(file{Format: format, Version: version, Campaign: c})
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return atomicfile.Write(path, append(data, '\n'), 0o644)
}

// Load reads a campaign file.
func Load(path string) (*Campaign, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the campaign: %w", err)
	}
	read := file{Campaign: &Campaign{}}
	err = json.Unmarshal(data, &read)
	switch {
	case read.Format == format && read.Version > version:
		return nil, fmt.Errorf("%s is a campaign of version %d, and this flightctl reads up to %d: upgrade flightctl",
			path, read.Version, version)
	case err != nil:
		return nil, fmt.Errorf("%s is not a whole campaign file (%w): run `flightctl hil` again", path, err)
	case read.Format != format:
		return nil, fmt.Errorf("%s is not a campaign: name the %s that `flightctl hil` left", path, FileName)
	}
	return read.Campaign, nil
}
