// An add-in of attributes and an embedded fragment, whose classes derive from those of another assembly.
using Mono.Addins;
using Paint;

[assembly: Addin ("Tools", "1.1", Namespace = "Paint")]
[assembly: AddinDependency ("Core", "1.0")]

namespace Tools
{
	[Extension (InsertBefore = "Paint.Pen")]
	public class Lasso : Tool<int> { }

	[Extension (typeof (ITool), Id = "wand"), ExtensionAttributeAttribute ("icon", "wand.png")]
	public class Wand : ITool { }

	[Extension ("/Paint/Brushes", NodeName = "Brush")]
	public class Round : IBrush { }

	[Filter (Id = "blur")]
	public class Blur { }
}
