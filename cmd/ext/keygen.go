package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"ext/internal/base/failure"
	"ext/internal/signature"
)

const passwordVariable = "EXT_KEY_PASSWORD"

type keygenOptions struct {
	files             signature.KeyFiles
	noPassword, force bool
}

type keygenDocument struct {
	KeyID         string `json:"keyId"`
	PublicKey     string `json:"publicKey"`
	PublicKeyFile string `json:"publicKeyFile"`
	SecretKeyFile string `json:"secretKeyFile"`
	Encrypted     bool   `json:"encrypted"`
}

func (a *app) keygenCommand() *cobra.Command {
	var options keygenOptions
	cmd := &cobra.Command{
		Use:   "keygen",
		Short: "Create a key pair for signing packages",
		Long: `Create a minisign key pair for signing packages, and print the public key. A
machine that lists this key in its trusted_keys setting installs only packages
that were signed with a trusted key.

ext encrypts the secret key with the password in EXT_KEY_PASSWORD, or asks for
one in the terminal. If it gets no password, the key is not encrypted.

The key files and their default paths are the same as the minisign tool's.`,
		Example: `  ext keygen
  ext keygen -s release.key --no-password`,
		Args:              takes(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.runPlain(func([]string) error {
			return interruptibly(func(ctx context.Context) error { return a.keygen(ctx, options) })
		}),
	}
	addSecretKeyFlag(cmd, &options.files.Secret)
	flags := cmd.Flags()
	flags.StringVarP(&options.files.Public, "public-key", "p", "", "write the public key to `FILE` (default: minisign.pub, or NAME.pub with -s NAME.key)")
	flags.BoolVarP(&options.noPassword, "no-password", "W", false, "do not encrypt the secret key")
	flags.BoolVarP(&options.force, "force", "f", false, "overwrite an existing key pair")
	return cmd
}

func addSecretKeyFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVarP(path, "secret-key", "s", "", "the secret key's `FILE` (default ~/.minisign/minisign.key)")
}

func (a *app) keygen(ctx context.Context, options keygenOptions) error {
	files, err := keyFiles(options.files)
	if err == nil && !options.force {
		err = files.CheckFree()
	}
	var password string
	if err == nil && !options.noPassword {
		password, err = a.newPassword(ctx)
	}
	if err != nil {
		return err
	}
	public, err := files.Generate(password, options.force)
	if err != nil {
		return err
	}
	if password == "" && !options.noPassword {
		a.ui.Warn("the secret key is not encrypted, since no password was typed or set in %s", passwordVariable)
	}
	a.ui.Note("The secret key is in %s. Keep it private, and keep a copy.", files.Secret)
	a.ui.Note("The public key is in %s. Give it to --trusted-key or trusted_keys.", files.Public)
	a.ui.Printf("%s", public.String())
	return a.ui.SetDocument(keygenDocument{fmt.Sprintf("%016X", public.ID()), public.String(), files.Public, files.Secret, password != ""})
}

// keyFiles fills in the paths that were not given, with the defaults of the minisign tool.
func keyFiles(files signature.KeyFiles) (signature.KeyFiles, error) {
	if files.Secret == "" {
		secret, err := signature.DefaultSecretKey()
		if err != nil {
			return files, err
		}
		files.Secret = secret
		files.Public = cmp.Or(files.Public, "minisign.pub")
	}
	files.Public = cmp.Or(files.Public, strings.TrimSuffix(files.Secret, ".key")+".pub")

	// Abs fails only without a current folder, and then writing the keys fails too.
	secret, _ := filepath.Abs(files.Secret)
	public, _ := filepath.Abs(files.Public)
	if secret == public {
		return files, failure.Usage.Errorf("both keys would be written to %s", files.Secret).WithHint("name two files")
	}
	return files, nil
}

// newPassword returns the password for a new secret key, from the environment or by asking twice. It returns "" for a key
// without one, which is also the result if there is nobody to ask.
func (a *app) newPassword(ctx context.Context) (string, error) {
	if password, set := os.LookupEnv(passwordVariable); set || !a.ui.CanAsk() {
		return password, nil
	}
	password, err := a.ui.Password(ctx, "Password for the secret key (Enter for none):")
	if err != nil || password == "" {
		return "", err
	}
	again, err := a.ui.Password(ctx, "Once more:")
	if err == nil && again != password {
		err = failure.Usage.Errorf("the two passwords differ, so no key was made").WithHint("run `ext keygen` again")
	}
	return password, err
}
