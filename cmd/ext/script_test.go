package main

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"
)

var update = flag.Bool("update", false, "rewrite expected output and generated docs")

func TestMain(m *testing.M) {
	// On Windows, cobra would list all processes at each start, to tell whether ext was double-clicked. That is slow under Wine.
	cobra.MousetrapHelpText = ""
	testscript.Main(m, map[string]func(){"ext": main, "kill-parent": killParent})
}

// killParent is a program for hooks. It kills the ext that has started it.
func killParent() {
	parent, err := os.FindProcess(os.Getppid())
	if err == nil {
		err = parent.Kill()
	}
	if err != nil {
		panic(err)
	}
}

// TestScripts runs testdata/script. Each script starts in an empty folder, with its own home and cache.
// $TESTDATA is the repository's testdata folder. The extra commands are described in script_commands_test.go.
func TestScripts(t *testing.T) {
	testdata, err := filepath.Abs("../../testdata")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		UpdateScripts:       *update,
		RequireExplicitExec: true,
		Cmds:                scriptCommands(),
		Condition:           scriptCondition,
		Setup: func(env *testscript.Env) error {
			home := filepath.Join(env.WorkDir, ".home")
			env.Vars = append(env.Vars, homeVariables(home)...)
			env.Setenv("EXT_CACHE_DIR", filepath.Join(home, "cache"))
			env.Setenv("TESTDATA", testdata)
			return os.MkdirAll(home, 0o777)
		},
	})
}
