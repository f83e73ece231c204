package engine

import (
	"context"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/duckdb/duckdb-go/v2"
)

// settings are DuckDB's, by lower-case name.
type settings map[string]string

const (
	timeZone       = "timezone"
	tempDirectory  = "temp_directory"
	accessMode     = "access_mode"
	externalAccess = "enable_external_access"
	lockSettings   = "lock_configuration"
)

// Autoinstall is the setting that lets DuckDB download extensions. It is off unless the DSN gives it.
const Autoinstall = "autoinstall_known_extensions"

// icuSettings are applied once the database has started. Given at the start, they make DuckDB look for
// an ICU to download before it has loaded the linked one.
var icuSettings = []string{timeZone, "calendar"}

// restrictions are applied last and in this order, since each can forbid what comes before it.
var restrictions = []string{externalAccess, "disabled_filesystems", lockSettings}

// harmless has the settings that change neither what SQL means nor the shape of the plans and statistics
// that we read. A name that ends in * is a prefix. A test holds the list against duckdb_settings().
var harmless = []string{
	// The zone is the same for a sample as for the exact query, and only the engine applies it.
	timeZone,
	// An ORDER BY holds whatever this says, and no other order is relied on.
	"preserve_insertion_order",
	// Threads, memory and limits.
	"threads", "worker_threads", "external_threads", "async_threads", "pin_threads", "scheduler_process_partial",
	"memory_limit", "max_memory", "allocator_*", "block_allocator_memory", tempDirectory, "max_temp_directory_size",
	"temp_file_encryption", "max_execution_time", "max_expression_depth", "pivot_limit", "catalog_error_max_schemas",
	// Access and extensions.
	accessMode, externalAccess, lockSettings, "disabled_filesystems", "allowed_*", "allow_community_extensions",
	"allow_extension_repositories", "allow_extensions_metadata_mismatch", "allow_unsigned_extensions", "autoinstall_*",
	"autoload_known_extensions", "custom_extension_repository", "extension_*", "home_directory", "file_search_path",
	// Credentials and remote storage.
	"allow_persistent_secrets", "allow_unredacted_secrets", "default_secret_storage", "secret_directory", "user", "username",
	"password", "custom_user_agent", "duckdb_api", "http_*", "s3_*", "azure_*", "ca_cert_file",
	// Caches and prefetching.
	"cache_local_files", "enable_external_file_cache", "external_file_cache_*", "validate_external_file_cache",
	"enable_http_metadata_cache", "enable_object_cache", "parquet_metadata_cache", "parquet_prefetch_column_gap",
	"disable_parquet_prefetching", "prefetch_all_parquet_files", "read_ahead_depth", "storage_block_prefetch",
	// Logging.
	"enable_logging", "logging_*", "enabled_log_types", "disabled_log_types", "log_query_path", "redact_http_logs",
	// Writing, which a loader's DSN may bring along.
	"checkpoint_*", "wal_*", "auto_checkpoint_skip_wal_threshold", "default_block_size", "storage_compatibility_version",
	"force_compression", "disabled_compression_methods", "fsync_mode", "max_vacuum_tasks", "partitioned_write_*",
	"write_buffer_*", "enable_optimistic_write", "zstd_min_string_length",
}

func isHarmless(name string) bool {
	return slices.ContainsFunc(harmless, func(pattern string) bool {
		prefix, isPrefix := strings.CutSuffix(pattern, "*")
		return name == pattern || isPrefix && strings.HasPrefix(name, prefix)
	})
}

func parseSettings(options string) (settings, error) {
	values, err := url.ParseQuery(options)
	if err != nil {
		return nil, errors.New("the DuckDB settings after the ? are not of the form name=value&name=value")
	}
	written := settings{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		written[Fold(name)] = values.Get(name)
	}
	return written, nil
}

func (s settings) has(name string) bool {
	_, found := s[name]
	return found
}

// over returns s, with defaults for what it lacks.
func (s settings) over(defaults settings) settings {
	merged := maps.Clone(defaults)
	maps.Copy(merged, s)
	return merged
}

// atStart is the driver's query string, which has the settings that are not applied later.
func (s settings) atStart() string {
	values := url.Values{}
	for name, value := range s {
		if !slices.Contains(icuSettings, name) && !slices.Contains(restrictions, name) {
			values.Set(name, value)
		}
	}
	return "?" + values.Encode()
}

// apply sets those of the named settings that s has, for all connections.
func (s settings) apply(ctx context.Context, conn *duckdb.Conn, names []string) error {
	for _, name := range names {
		if !s.has(name) {
			continue
		}
		sql := "SET GLOBAL " + name + " = " + Literal(s[name])
		if name == lockSettings && !s.has("allowed_configs") {
			// Each session must still be able to take its report's zone.
			sql = "SET GLOBAL allowed_configs = ['TimeZone']; " + sql
		}
		if err := execute(ctx, conn, sql); err != nil {
			return err
		}
	}
	return nil
}

// obstacle names a setting that is not known to be harmless and differs from DuckDB's default, or is
// empty. It never shows the value, which may be a secret.
func (s settings) obstacle(ctx context.Context, conn *duckdb.Conn) (obstacle string, err error) {
	suspects := slices.DeleteFunc(slices.Sorted(maps.Keys(s)), isHarmless)
	if len(suspects) == 0 {
		return "", nil
	}
	// DuckDB does not list its defaults, so they are read from a database that has no settings.
	plain, err := start(ctx, settings{}, openEmpty)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, plain.close()) }()
	plainConn, err := plain.connect(ctx)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, plainConn.Close()) }()
	for _, name := range suspects {
		value, valueErr := currentSetting(ctx, conn, name)
		standard, standardErr := currentSetting(ctx, plainConn, name)
		if valueErr != nil || standardErr != nil || value != standard {
			return "the DuckDB setting " + name + " from the DSN", ctx.Err()
		}
	}
	return "", nil
}

func currentSetting(ctx context.Context, conn *duckdb.Conn, name string) (string, error) {
	values, err := queryTexts(ctx, conn, "SELECT CAST(current_setting(?) AS VARCHAR)", name)
	if err != nil {
		return "", err
	}
	return values[0], nil
}

func execute(ctx context.Context, conn *duckdb.Conn, sql string) error {
	_, err := conn.ExecContext(ctx, sql, nil)
	return err
}
