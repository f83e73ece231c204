package engine

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"os"

	"github.com/duckdb/duckdb-go/v2"

	"github.com/pilotdb/pilotdb/dialects/duckdb/internal/scratch"
	"github.com/pilotdb/pilotdb/internal/sqltree"
)

// instance is one running DuckDB, with the settings of one DSN.
type instance struct {
	connector *duckdb.Connector
	written   settings
	// id tells it from every other instance, which may have seen the file in another state.
	id string
	// spill is the temporary folder that we made, if any.
	spill scratch.Folder
	// attached names the database that connections must switch to, if it is not the instance's own.
	attached string
	// isEmpty is set if it has no database file.
	isEmpty bool
	// zone is the time zone in which sessions start.
	zone string
	// obstacle, if set, names the setting under which every query runs exactly.
	obstacle  string
	catalog   catalog
	firstSeen firstSeen
}

// opener starts the engine with the given settings.
type opener func(settings) (*duckdb.Connector, error)

func openEmpty(s settings) (*duckdb.Connector, error) { return duckdb.NewConnector(s.atStart(), nil) }

// start runs an instance with every setting but the restrictions.
func start(ctx context.Context, written settings, open opener) (*instance, error) {
	db := &instance{written: written, id: rand.Text()}
	defaults := settings{timeZone: "UTC", Autoinstall: "false"}
	scratch.Sweep(cmp.Or(written[tempDirectory], os.TempDir()))
	if !written.has(tempDirectory) {
		// A host with no temporary folder can still run what fits in memory, or spill where DuckDB chooses.
		if folder, err := scratch.New(os.TempDir(), scratch.Spill); err == nil {
			db.spill = folder
			defaults[tempDirectory] = folder.Path
		}
	}
	all := written.over(defaults)
	var err error
	if db.connector, err = open(all); err != nil {
		return nil, errors.Join(err, db.spill.Remove())
	}
	err = db.with(ctx, func(conn *duckdb.Conn) (err error) {
		if err = all.apply(ctx, conn, icuSettings); err != nil {
			return err
		}
		if db.zone = all[timeZone]; written.has(timeZone) {
			if db.zone, err = currentSetting(ctx, conn, timeZone); err != nil {
				return err
			}
		}
		db.obstacle, err = written.obstacle(ctx, conn)
		return err
	})
	if err != nil {
		return nil, errors.Join(err, db.close())
	}
	return db, nil
}

// attach makes a file the database of an empty instance, under the name that DuckDB would give it if
// it were opened directly. The empty database is renamed first, since the file may be memory.duckdb.
func (db *instance) attach(ctx context.Context, path string) error {
	const empty = sqltree.Prefix + "empty"
	return db.with(ctx, func(conn *duckdb.Conn) error {
		err := execute(ctx, conn, "ATTACH ':memory:' AS "+empty+"; USE "+empty+"; DETACH memory; ATTACH "+Literal(path)+" (READ_ONLY)")
		if err != nil {
			return err
		}
		names, err := queryTexts(ctx, conn, "SELECT database_name FROM duckdb_databases() WHERE NOT internal AND database_name <> ?", empty)
		if err == nil {
			db.attached = names[0]
		}
		return err
	})
}

// restrict applies the settings that would have kept the instance from being set up.
func (db *instance) restrict(ctx context.Context) error {
	return db.with(ctx, func(conn *duckdb.Conn) error { return db.written.apply(ctx, conn, restrictions) })
}

func (db *instance) connect(ctx context.Context) (*duckdb.Conn, error) {
	opened, err := db.connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	conn := opened.(*duckdb.Conn)
	if db.attached != "" {
		if err := execute(ctx, conn, "USE "+sqltree.DoubleQuote(db.attached)+".main"); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	return conn, nil
}

// with gives work a connection of its own.
func (db *instance) with(ctx context.Context, work func(*duckdb.Conn) error) error {
	conn, err := db.connect(ctx)
	if err != nil {
		return err
	}
	return errors.Join(work(conn), conn.Close())
}

func (db *instance) close() error { return errors.Join(db.connector.Close(), db.spill.Remove()) }
