// Package settings reads the process's settings and its named warehouses. A flag wins over a
// PILOTDB_* variable, which wins over pilotdb.yaml.
package settings

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/pilotdb/pilotdb/internal/yamlfile"
	"github.com/pilotdb/pilotdb/reports"
)

const defaultFile = "pilotdb.yaml"

// Settings is what applies to the whole process.
type Settings struct {
	// File is the settings file that was read, if there was one.
	File     string
	StateDir string
	LogLevel zerolog.Level
	// LogFormat is "text", "json", or "auto" for text on a terminal and JSON elsewhere.
	LogFormat  string
	Warehouses map[string]reports.Warehouse
	Scheduler  Scheduler
}

// Scheduler is what applies to `pilotdb schedule`.
type Scheduler struct {
	// Listen is the address of /healthz and /metrics. Empty means off.
	Listen string
	// Grace is how long running work may go on after the first signal to stop.
	Grace time.Duration
	// MaxRuns is the most reports that run at once, over all warehouses.
	MaxRuns int

	webhook string
}

// Webhook returns the URL to tell of failures, with ${VAR} expanded, or "" if there is none.
// Such URLs hold tokens, so no error repeats it.
func (s Scheduler) Webhook() (string, error) {
	address, err := yamlfile.ExpandVariables(s.webhook, os.LookupEnv)
	if err != nil {
		return "", fmt.Errorf("scheduler.webhook: %w", err)
	}
	if u, err := url.Parse(address); address != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
		return "", errors.New("scheduler.webhook: must be a URL that starts with http:// or https://")
	}
	return address, nil
}

// option is one setting. Its variable is PILOTDB_ and its key in capitals, with _ for the dot.
type option struct {
	key, flag, fallback, help string
	set                       func(s *Settings, text string) error
}

var options = []option{
	{"state_dir", "state-dir", ".pilotdb", "`folder` for the audit log, locks and scheduler state",
		func(s *Settings, text string) error {
			if s.StateDir = text; text == "" {
				return errors.New("is empty; give a folder")
			}
			return nil
		}},
	{"log_level", "log-level", "info", "`level` of the log: debug, info, warn or error",
		func(s *Settings, text string) error {
			level, err := yamlfile.OneOf("debug", "info", "warn", "error")(strings.Replace(strings.ToLower(text), "warning", "warn", 1))
			if err == nil {
				s.LogLevel, err = zerolog.ParseLevel(level)
			}
			return err
		}},
	{"log_format", "log-format", "auto", "`format` of the log: text, json, or auto (text on a terminal)",
		func(s *Settings, text string) (err error) {
			s.LogFormat, err = yamlfile.OneOf("auto", "text", "json")(text)
			return err
		}},
	{"scheduler.listen", "listen", "", "serve /healthz and /metrics on this `address`, such as 127.0.0.1:9464",
		func(s *Settings, text string) error {
			s.Scheduler.Listen = text
			if _, _, err := net.SplitHostPort(text); text != "" && err != nil {
				return fmt.Errorf("%s is not host:port; write 127.0.0.1:9464, or :9464 for every interface", yamlfile.Quote(text))
			}
			return nil
		}},
	{"scheduler.webhook", "webhook", "", "post failed runs and failed spot checks to this `URL`",
		func(s *Settings, text string) error {
			s.Scheduler.webhook = text
			return nil
		}},
	{"scheduler.grace", "grace", "1m", "`time` that running reports get to finish after SIGTERM",
		func(s *Settings, text string) (err error) {
			s.Scheduler.Grace, err = yamlfile.Duration(text)
			return err
		}},
	{"scheduler.max_runs", "max-runs", "16", "largest `number` of reports that run at once",
		func(s *Settings, text string) (err error) {
			s.Scheduler.MaxRuns, err = yamlfile.Count(1, maxConcurrent)(text)
			return err
		}},
}

// AddFlags defines the flags that every command takes.
func AddFlags(flags *pflag.FlagSet) {
	flags.String("config", "", "settings `file` (default: "+defaultFile+" in the working directory, if there is one)")
	addFlags(flags, false)
}

// AddSchedulerFlags defines the flags for [Scheduler].
func AddSchedulerFlags(flags *pflag.FlagSet) { addFlags(flags, true) }

func addFlags(flags *pflag.FlagSet, scheduler bool) {
	for _, o := range options {
		if strings.HasPrefix(o.key, "scheduler.") == scheduler {
			flags.String(o.flag, o.fallback, o.help)
		}
	}
}

// Load reads the settings. flags is the running command's parsed flags.
func Load(flags *pflag.FlagSet) (Settings, error) {
	layers := viper.NewWithOptions(viper.EnvKeyReplacer(envReplacer))
	layers.SetEnvPrefix("PILOTDB")
	layers.AutomaticEnv()
	for _, o := range append([]option{{key: "config", flag: "config"}}, options...) {
		layers.SetDefault(o.key, o.fallback)
		if flag := flags.Lookup(o.flag); flag != nil {
			if err := layers.BindPFlag(o.key, flag); err != nil {
				return Settings{}, err
			}
		}
	}
	var s Settings
	path := layers.GetString("config")
	if _, err := os.Lstat(defaultFile); path != "" || err == nil {
		s.File = cmp.Or(path, defaultFile)
		if s.Warehouses, err = readFile(s.File, layers); err != nil {
			return Settings{}, err
		}
	}
	for _, o := range options {
		// The file's values are checked by now, so a bad one came from a flag or a variable.
		if err := o.set(&s, layers.GetString(o.key)); err != nil {
			if flags.Changed(o.flag) {
				return Settings{}, fmt.Errorf("--%s: %w", o.flag, err)
			}
			return Settings{}, fmt.Errorf("PILOTDB_%s: %w", strings.ToUpper(envReplacer.Replace(o.key)), err)
		}
	}
	return s, nil
}

var envReplacer = strings.NewReplacer(".", "_", "-", "_", " ", "_")
