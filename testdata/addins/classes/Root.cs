// A root, which is enabled whatever it says.
[assembly: Mono.Addins.AddinRoot ("App", "3.0", EnabledByDefault = false)]
