// A host that loads what `ext host plan --json` tells it to. The plan arrives on standard input.
using System;
using System.Collections.Generic;
using System.Linq;
using System.Reflection;
using Verso.Abstractions;

static class Host
{
    static void Main()
    {
        var loaded = new Stack<IExtension>();
        Json plan = Json.Parse(Console.In.ReadToEnd());

        foreach (Json skipped in plan["skipped"].Items)
            Console.WriteLine($"skipped {skipped["id"]}: {skipped["reason"]}");

        foreach (Json extension in plan["extensions"].Items)
        {
            // ext has chosen the copy of each library. On .NET, give each extension an AssemblyLoadContext
            // that resolves names from this table. Mono has only the one context.
            var libraries = extension["libraries"].Items
                .Where(library => library["kind"].Text == "managed")
                .ToDictionary(library => library["name"].Text, library => library["path"].Text);
            AppDomain.CurrentDomain.AssemblyResolve += (_, wanted) =>
                libraries.TryGetValue(new AssemblyName(wanted.Name).Name, out string path) ? Assembly.LoadFile(path) : null;

            foreach (Json found in extension["classes"].Items)
            {
                Type type = Assembly.LoadFile(found["assembly"].Text).GetType(found["class"].Text, true);
                loaded.Push((IExtension)Activator.CreateInstance(type));
                Console.WriteLine($"loaded {extension["id"]} {extension["version"]}");
                (loaded.Peek() as IMagicCommand)?.Run();
            }
        }

        while (loaded.Count > 0)
            Console.WriteLine($"unloaded {loaded.Pop().ExtensionId}");
    }
}
