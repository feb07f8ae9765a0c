package main

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/scratch"
	"ext/internal/host/store"
	"ext/internal/workspace"
)

const alreadyInStore = "Already in the store"

// storeOptions are the flags of all store commands.
type storeOptions struct{ root string }

func (a *app) storeCommand() *cobra.Command {
	var options storeOptions
	cmd := asParent(&cobra.Command{
		Use:   "store",
		Short: "Keep several versions of .NET extensions side by side",
		Long: `Manage a store, which is a folder that holds several versions of .NET extensions
side by side. Each version is in ROOT/<Id>/<Version>.

ROOT is the folder that --root or the store_root setting (EXT_STORE_ROOT) names.
The default is %ProgramFiles(x86)%\dotnetextensions on Windows, and
/usr/local/share/dotnetextensions elsewhere.`,
		Example: "  ext store add Fabrikam.Ext@1.0.0 --root ./stores",
	},
		a.storeAddCommand(&options),
		a.storeRemoveCommand(&options),
		a.storeListCommand(&options),
		a.storeLocateCommand(&options),
	)
	cmd.PersistentFlags().Var((*folderFlag)(&options.root), "root", "use the store in `DIR`")
	cmd.PersistentFlags().Var((*folderFlag)(&options.root), "dotnetextensionsroot", "the same as --root `DIR`")
	return cmd
}

// storeRoot returns the absolute root, and makes it the folder that temporary files fall back on.
func (a *app) storeRoot(options *storeOptions) (string, error) {
	if a.settings.DirFromFlag() && options.root == "" {
		a.ui.Warn("the store commands ignore --dir; name the store's folder with --root")
	}
	root, err := filepath.Abs(cmp.Or(options.root, a.settings.StoreRoot, store.DefaultRoot(os.Getenv)))
	a.scratch = scratch.New(root)
	return root, err
}

func (a *app) storeAddCommand(where *storeOptions) *cobra.Command {
	var mode workspace.Mode
	var hash string
	cmd := &cobra.Command{
		Use:               "add SPEC|FILE|URL...",
		Short:             "Add versions and their dependencies to the store",
		Example:           "  ext store add Fabrikam.Ext@1.0.0 Fabrikam.Ext@1.1.0",
		SuggestFor:        []string{"install"},
		Args:              takes(1, many),
		ValidArgsFunction: a.completePublished(orFiles),
		RunE: a.run(func(ctx context.Context, args []string) error {
			root, err := a.storeRoot(where)
			if err != nil {
				return err
			}
			return a.newReport(mode, alreadyInStore).change(ctx, withPackages, func(w workspace.Workspace) (workspace.Result, error) {
				return w.AddToStore(ctx, root, args, hash)
			})
		}),
	}
	cmd.Flags().BoolVarP(&mode.Force, "force", "f", false, "replace a version that is already in the store")
	addHashFlag(cmd, &hash)
	addPreFlag(cmd, &mode.Pre)
	addChangeFlags(cmd, &mode)
	return cmd
}

func (a *app) storeRemoveCommand(where *storeOptions) *cobra.Command {
	var mode workspace.Mode
	cmd := &cobra.Command{
		Use:               "remove ID@VERSION...",
		Short:             "Remove versions from the store",
		Example:           "  ext store remove Fabrikam.Ext@1.0.0",
		Aliases:           []string{"rm"},
		SuggestFor:        []string{"uninstall"},
		Args:              takes(1, many),
		ValidArgsFunction: a.completeStored(where),
		RunE: a.run(func(ctx context.Context, args []string) error {
			root, err := a.storeRoot(where)
			if err != nil {
				return err
			}
			return a.newReport(mode, nothingToDo).change(ctx, withoutPackages, func(w workspace.Workspace) (workspace.Result, error) {
				return w.RemoveFromStore(ctx, root, args)
			})
		}),
	}
	addChangeFlags(cmd, &mode)
	return cmd
}

// completeStored completes ID@VERSION from the versions below the root.
func (a *app) completeStored(where *storeOptions) cobra.CompletionFunc {
	return a.completing(func(_ context.Context, o *candidates) {
		root, _ := a.storeRoot(where)   // on failure there is nothing to list
		versions, _ := store.List(root) // and nothing to offer
		for _, v := range versions {
			if word := v.ID + "@" + v.Version.String(); strings.HasPrefix(word, o.typed) && !slices.Contains(o.args, word) {
				o.addWord(word, "")
			}
		}
	})
}
